"""Reasons, predictions and diagnostics, in the user's terms."""
