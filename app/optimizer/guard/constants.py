"""The guard's constants."""

TOLERANCE = 1.02  # on the share of the risk that a move takes, for the solver's sake
RETREAT_SHARES = (0.25, 1.0)  # of the way to a reading in doubt; the short one first, since it may mark a cliff
