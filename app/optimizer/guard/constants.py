"""The guard's constants."""

TOLERANCE = 1.02  # on the share of the risk that a move takes, for the solver's sake
SMALL_MOVE = 0.002  # a move within this share of each range is too small to matter,
SMALL_EFFECT = 0.05  # if it changes the cost and each limit by less than this share of its noise
LEAST_COST_NOISE = 0.01  # for that, the cost's noise counts as at most this share of its change across the range
