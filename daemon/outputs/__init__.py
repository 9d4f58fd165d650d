"""Where messages go: ZeroMQ, Prometheus and NMEA over TCP."""
