"""Serial ports and gpsd: bytes with their arrival times."""
