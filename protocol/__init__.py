"""Bytes to records and back. No I/O and no clock."""
