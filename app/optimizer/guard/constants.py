"""The guard's constants."""

TOLERANCE = 1.02  # on the share of the risk that a move takes, for the solver's sake
READINGS_IN_A_TRIAL = 24  # on the move, for which a stuck input is nudged one way: its loop may lag
