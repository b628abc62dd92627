"""The constants by which a decision is put into words. None of them changes a setpoint."""

# A broken limit
LOOKED_BACK = 60  # measurements
BROKEN_SPANS = (1, 2, 3, 5, 8)  # the latest readings that are judged together
PLAINLY_BROKEN = 3.3  # standard errors by which their mean must be past the limit

# Reasons
NOTICEABLE = 1e-4  # a smaller share of a range is no move
WORTH_SAYING = 0.05  # as a share of the noise: a smaller gain beside a move that a demand forces is left unsaid
NAMED_SHARE, MOST_NAMED = 0.25, 3  # an input is named if it goes this share as far as the one that goes furthest

# What holds a move back
AT_A_BOUND = 1e-4  # as a share of the range
TRIAL_STEP = 0.1  # a bound counts only if leaving it by this share of the range would clearly cost something
NEAR_BACKOFF = 1.2  # a limit holds a move that is within so many deviations of its back-off,
NEAR_KEPT = 5.0  # and a kept setpoint that is within so many of a reading of the limit itself

# Responses
SETTLING_TIMES_SHOWN, POINTS_AHEAD = 2, 16
STEP_SHOWN = 0.05  # as a share of the range

# Diagnostics
ERRORS_SHOWN = 20
CONFOUNDED = 0.9  # the correlation beyond which an error in one parameter can be made up for by another
HARDLY_LEARNED, WELL_LEARNED = 0.8, 0.1  # what is left of a parameter's stated sd
FAR_OFF = 3.0  # stated sd from its stated value
