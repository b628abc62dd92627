"""A simulator's cases, as a smooth model."""
