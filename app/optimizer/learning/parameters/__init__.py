"""Fits the uncertain parameters to all outputs together."""
