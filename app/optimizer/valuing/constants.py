"""The constants by which gains and limits are valued."""

# The best point
REACH = 0.375  # how far it is looked for, in scaled inputs, for one input
CAUTION = 0.3  # deviations added to the cost, so that a point is not the best merely because little is known of it
MOST_BACKOFF = 3.0  # times the noise; any more is doubt that a few readings would take away

# The benefit
GROUPS = 40  # of neighbouring measurements, for which the errors of a long stretch are worked out
OUTSIDE = 0.1  # further than this share of a range beyond a bound, the plant is shut down or the reading is wrong
ROUNDED = 1e-9  # a baseline that misses an equality by this share of its size meets it
POINTS_AT_ONCE = 256  # bounds the memory of a prediction
EVEN_CHANGE = 0.75  # the share of a change's variance that is the same everywhere, and so at the baseline too
TRAINING_POINTS = 70
LIFE_AS_DISTANCE, CHANGE_AS_DISTANCE = 0.3, 1e3  # in scaled inputs, when neighbours are merged into those points

# Changes that nobody saw
RIVALS = 12  # places that are tried for one
CHANGE_IN_A_RANGE = 0.3  # the odds on one, while the inputs move by the length of a range
CHANGE_AT_A_HAND_MOVE = 1.0  # and at a move by hand
BEYOND_DOUBT, MOST_CHANGES = 0.95, 3
SLIGHT, NEGLIGIBLE = 0.1, 0.002  # shares of the best account's weight, for a say in the mean and in the range

# Time past a limit
SMOOTHED_AT_ONCE, NEIGHBOURS = 70, 15  # measurements; and those on either side that are learned from with them
REFIT_EVERY = 8  # of those batches
