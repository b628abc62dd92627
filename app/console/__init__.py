"""The operator's web pages: static files that call the public API with the user's key."""
