"""Which move to make."""
