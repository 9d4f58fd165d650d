"""Dead reckoning and sensor health for road vehicles. The public Python API is `reckond.client`."""
