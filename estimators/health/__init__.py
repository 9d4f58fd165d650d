"""Detectors of sensor faults."""
