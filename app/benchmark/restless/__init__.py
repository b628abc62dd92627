"""Plants that are never steady, run through the service from raw samples."""
