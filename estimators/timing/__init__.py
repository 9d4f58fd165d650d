"""Sample times from bursty arrivals."""
