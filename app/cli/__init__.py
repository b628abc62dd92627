"""The rto command."""
