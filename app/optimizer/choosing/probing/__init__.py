"""The first moves. Along a slope with neither a model nor a reading, the GPs have no scale by which to weigh a move."""
