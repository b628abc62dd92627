"""Closed loops over HTTP between the service and the simulator, for `rto run` and `rto demo`."""
