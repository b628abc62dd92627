"""A second family of random plants: steep, narrow, noisy, and started from one measurement close to a limit."""
