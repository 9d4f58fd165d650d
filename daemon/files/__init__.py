"""Readers of tables, drive folders and captures."""
