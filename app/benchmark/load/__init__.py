"""The service under load, as real processes."""
