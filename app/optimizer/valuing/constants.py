"""The constants by which gains and limits are valued."""

# The best point
REACH = 0.375  # how far it is looked for, in scaled inputs, for one input
CAUTION = 0.3  # deviations added to the cost, so that a point is not the best merely because little is known of it
MOST_BACKOFF = 3.0  # times the noise; any more is doubt that a few readings would take away

# The benefit
GROUPS = 60  # of neighbouring measurements, for which the errors of a long stretch are worked out
WIDENING = 2.2  # the baseline is seldom measured under today's conditions, and GPs understate the error of a guess
OUTSIDE = 0.1  # further than this share of a range beyond a bound, the plant is shut down or the reading is wrong
ROUNDED = 1e-9  # a baseline that misses an equality by this share of its size meets it
POINTS_AT_ONCE = 256  # bounds the memory of a prediction
