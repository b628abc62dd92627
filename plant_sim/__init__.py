"""Simulated plants: the truth that the optimiser never sees. Nothing here imports from `app`."""
