"""Runs the optimiser on plausible plants around an engineer's model, before there is a real one."""
