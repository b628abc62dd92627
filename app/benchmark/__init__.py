"""Closed loops against the simulated plants, with their scores and figures."""
