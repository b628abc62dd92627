"""Runs on plants that change: their scores, and a trace to read move by move."""
