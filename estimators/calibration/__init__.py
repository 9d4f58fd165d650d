"""Bias, scale and misalignment from recordings of known motion."""
