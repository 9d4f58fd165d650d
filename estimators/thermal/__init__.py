"""Sensor bias against temperature."""
