"""The constants by which a move is chosen. Distances are in scaled inputs, and noise is that of one reading."""

# Recovery
SLACK = 0.5  # of its noise, what a limit that gives way may yield to the objective beyond the least that it must

# The trust region. A radius is for one input.
FIRST_RADIUS, LARGEST_RADIUS, RESTING_RADIUS = 0.14, 0.25, 0.08  # the last is what an unused one shrinks to
SURPRISE = 2.5  # deviations by which a violation shrinks it
LARGE_DISTURBANCE = 0.05  # a change of the scaled disturbances that reopens it
CONFIDENT_SD = 0.1  # for `radius: confidence`: the largest deviation in it, as a share of a row's whole change
ANSWER_DISTANCE = 0.02  # a measurement this near the setpoint answers it
MODEL_EDGE = 0.05  # a search that ends this near a point with no answer was stopped by the model

# The worth of a move
CURIOSITY = 0.55  # the share of the back-off that a move would measure away, which it is credited with
SMALLEST_GAIN = 2e-4  # stands for the noise on a plant with none, as a share of the cost's whole change
CLEAR_GAIN = 1.0  # deviations that a gain over the start must reach, or it is lost in the noise
LOSS_IN_NOISE = 2.0  # with no `max_loss` a move may give up this many times the noise,
LOSS_OF_GAIN = 0.5  # or this share of a gain: that since the start, its own, or the one to which it opens the way
SHORTENINGS = 8  # tries at a move that keeps to that

# Patience
QUIET_MOVES = 5  # this many, and one for each input, must gain less than the noise: the back-offs are still shrinking
PROGRESS, WORTH_A_MOVE = 1.5, 0.04  # times the noise: what several steps must gain together, and what one must be worth
LEFT_SHARE, LONGEST_WAIT = 0.1, 4  # while more than this share of the gain may be left, it waits so many times as long
NEARLY_SAFE = 5.0  # a measured point is the one to beat if it takes at most this many times the accepted risk

# Scouting
SCOUT_EVERY = 3  # moves, while nothing is gained
FAINT_PROSPECT, RICH_PROSPECT = 0.5, 1.5  # times the noise: a gain further off that is ignored, and one that is pursued
OPENING = 0.3  # the share of a prospect with which one scouting move is credited
PAYBACK = 50.0  # the moves over which it may earn back its loss; they dwindle while nothing is gained
OPTIMISM = 1.0  # deviations by which it hopes to be surprised
READINGS = 16  # the best point's back-off is small for having been read often, so a rival is judged as if it had been
HOPE = 2.0  # deviations by which the gain that is said to be left exceeds the expected one

# Settling
SETTLING_MARGIN = 3.0  # a point to stay at takes this many times less risk, so that noise alone does not dislodge it
MOST_SETTLINGS = 5  # each time that noise does, up to this many, the next point is harder to dislodge
WORTH_WAKING = 0.4  # times the noise: a gain for which a settled plant moves
DRIFTED = 4.0  # times the noise: a shift since the search ended that starts it again

# Probing
BLANK, THIN = 0.03, 0.3  # spreads, as shares of a probe that is long enough: next to none, and too little to go by
FIXED_BLANK = 0.1  # as BLANK, for probes of a fixed size
PROBE_SHARES = (1.0, 0.5, 0.25, 0.125)  # of the longest probe, the lengths that are weighed
SHORTEST_PROBE = 0.08  # as a share of a full one
PROBE_GROWTH = 5.0  # how much longer a probe may be than what was tried
STANDS_OUT = 10.0  # times the noise: the response that a probe should have
FAR_LIMIT = 0.35  # a limit that its model puts this far away is left to the back-off
BLIND_STEEPNESS = 120.0  # until probed, an output with no model may change by this many times its size across a range
SOBOL_POINTS = 256  # the directions from which `startup: sobol` takes its own
