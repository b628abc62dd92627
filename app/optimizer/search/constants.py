"""The constants of the search. Shares are of a row's expected change across the trust region."""

TOLERANCE = 1e-4  # the share by which a solution may miss a limit
ACTIVE = 2e-3  # a limit within this share holds the solution back
SCREENED_POINTS = 16  # random ones, from which further starts are taken
NO_SOLUTION = 1e3  # stands for every row where the model does not solve, so that a line search turns back
SHARING_HEADROOM = 1.1  # saves solving again when the limits' shares of the risk shift a little
HOPELESS = 0.02  # below this chance of meeting the limits, recovery heads for the least excess
SOFT_EXCESS = 0.05  # the share over which the corner of an excess is rounded
IGNORED = 1e3  # shares by which a limit that is set aside may be missed
MIXED_GAP, MOST_BRANCHES = 1e-3, 200  # where a mixed-integer search stops: this share from the best, or after so many
