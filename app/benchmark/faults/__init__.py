"""Faults of a plant and its instruments, run through the real service."""
