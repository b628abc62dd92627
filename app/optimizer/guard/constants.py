"""The guard's constants."""

TOLERANCE = 1.02  # on the share of the risk that a move takes, for the solver's sake
