"""What a cell means: a number, a time or a quality code."""
