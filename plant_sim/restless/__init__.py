"""Plants that are never steady: each has its dynamics, a measured disturbance with its weather, and raw samples."""
