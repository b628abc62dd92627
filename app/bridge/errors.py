class BridgeError(Exception):
    """A fault that the message tells the engineer how to mend."""
