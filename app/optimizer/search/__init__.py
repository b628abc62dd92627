"""From a surrogate to a point."""
