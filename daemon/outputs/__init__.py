"""Where messages go: ZeroMQ, Prometheus, NMEA over TCP and the terminal."""
