"""The first moves. Until each direction has a reading, the GPs have no scale by which to weigh a move."""
