"""Runs cases in an FMU. It is foreign code, so only `child` loads it, in a process of its own."""
