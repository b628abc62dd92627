class TabulatingError(Exception):
    """A request that cannot be carried out. The message says how to mend it."""
