"""Runs through the service whose true benefit is known, to hold the report against."""
