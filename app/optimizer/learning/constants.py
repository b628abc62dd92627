"""The learning stage's constants. Distances are in scaled inputs, and times in usual intervals between measurements."""

# Priors. A size is a median, in units of the mismatch's expected change across the range. An sd is of a logarithm.
LENGTH = 0.7  # over which the mismatch bends
LENGTH_SD = 0.6
UNFELT_LENGTH_SD = 1.2  # along an input in which the model sees no effect
SHARED_LENGTH_SD = 0.5  # what all of one GP's lengths may be off by together
LEVEL_LENGTH = 3.0  # the length across a steep target's contours, on its logarithmic scale
LONGEST_STRAIGHT = 2.0  # on that scale, a target may bend once it has changed by this much, however soon that is
SIGNAL_SIZE = 0.25  # of the bends
BLIND_SIGNAL_SIZE = 0.35  # the same under a limit that no model describes
BOWL_SIZE = 0.17  # of the curvature that all directions share there
UNIT_BOWL_SIZE = 0.8  # of the curvature of a unit's output along its load
TILT_SIZE, TILT_SD = 0.5, 1.1  # of wrong slopes
GAIN_SIZE = 0.3  # the share by which the model is too steep or too flat
OFFSET_VARIANCE = 4.0  # of the model's bias
SIBLINGS_APART = 0.2  # how far units of one kind differ, as a share of their change, until some have been read
NOISE_SIZE = 0.012  # as a share of the target's change; on the high side, since a few readings can agree by luck
SIBLING_SD = 0.45  # how far the noises of one vector's elements differ, and the sizes of its units' errors
NOISE_FLOOR = 1e-4  # keeps the matrix well conditioned when a point is repeated with no noise
WIDE, NARROW = 1.3, 0.8  # the sd of a size; narrow on the side where a mistake would be unsafe

# Change in time. Sizes are medians, in deviations of the expected noise.
CHANGE_LENGTH = 0.7  # over which a change in the plant is much the same
LEAST_PACE = 0.08  # below an interval of an hour they shrink with its root, down to this share, as with no times
WANDER_SIZE, WANDER_TIME = 0.25, 15.0  # of one interval's step; and the time in which it comes back
TREND_SIZE, TREND_TIME = 0.04, 150.0  # of the slope; and the time in which that turns
CYCLE_SIZE, CYCLE_TIME = 0.2, 300.0  # of the daily swing; and the time in which its form changes
HARMONIC_SHARES = (1.0, 0.3, 0.2)  # of its variance, with periods of 24, 12 and 8 hours: shifts leave their mark too
DRIFT_SD = 2.0  # of those three sizes
WANDER_SD_BELOW = 1.1  # a wander passes for noise for a long time, and that is the unsafe mistake
JUMP_SIZE, JUMP_SD = 0.15, 0.9  # of a sudden change, as a share of the target's change across the range

# The way to rest. A size is a share of the target's change at rest, given as its median and its sd above and below.
RESPONSE_LENGTHS = (0.8, 8.0)  # settling times in which the variance of the fast and the slow responses dies away
RESPONSE_SIZES = {
    "shared_response": (0.3, 0.8, 0.6),
    "own_response": (0.3, 1.0, 0.8),
    "shared_tail": (0.06, 1.2, 0.8),
    "own_tail": (0.03, 1.2, 1.0),
    "unrest": (0.05, 1.0, 1.0),
}
SETTLING_SD = 0.9  # of the logarithm of the true settling time over the stated one
SETTLING_STEP, SETTLING_TURNS = 0.4, 4  # the longest step in that logarithm; and how many such one fit may take
TRIAL_STEP = 0.01  # in a feature, for a slope
ARRIVED_RANGE = (-1.0, 2.0)  # of a move's effect on its way; beyond that the effect at rest is too small to go by
MOSTLY_ARRIVED = 0.6  # the share from which a move can keep a limit
PATHS_KEPT = 160  # the latest readings, which say how the disturbances move
READING_AGE = 0.15  # of the disturbance's value in a reading that has just ended, in steps
LATE_IN_THE_STAND = 0.8  # the share of a setpoint's stand at which its errors count, since they grow fast
TREND_SPANS = (1.25, 4.0)  # steps over which a disturbance's latest change is taken
TREND_EFFORT, TREND_DOUBT = (
    0.03,
    2.0,
)  # the weight of a move against that of an error; and readings that say not to move
WAITING_ROOM, LONGEST_WAIT = (
    1.0,
    8.0,
)  # deviations of what the disturbances do until a move is due, within so many steps
READINGS_TO_SHOW, CLEAR_RESPONSE = 32, 3.0  # a settling time; and times its noise by which an output must respond
MOSTLY_OVER = 0.25  # the share of a response that is then left
SHOWN_DEVIATIONS, SURELY_OFF = (-2, -1, 2), 1.25  # for its least, likely and greatest value; and a factor beyond those
SHOWN_PACE = 0.2  # the weight of each new fit in that time
CONTRADICTING = (2.2, 1.7)  # factors between it and the stated one: from which that is said, and unsaid

# Rolling means. Times are in slots.
SLOTS = 24  # in a window
BLOCK = 4  # the time in which a rolling mean is steered back; with less, each correction would echo a window later
FADING_CHANGE = 6.0  # in which a change since one window ago is expected to die away
PLAIN_CHANGE = 2.0  # deviations of its noise, at which half of such a change is believed

# Fitting
WARM_EVALUATIONS, COLD_EVALUATIONS = 10, 60  # of the likelihood, with and without the last fit to start from
AWAKE_WANDER, AWAKE_TREND, AWAKE_CYCLE = 0.4, 0.15, 1.0  # shares of the noise, from which a rival fit starts
DRIFT_INFORMATION = 0.5  # roughly the precision of the logarithm of such a size
REFIT_SURPRISE = 2.5  # an error of this many deviations calls for a new fit
REFIT_GROWTH, REFIT_WAIT = 1 / 6, 3  # so does this share of new points, or so many moves
PRIOR_FREEDOM, STATED_NOISE_FREEDOM = 4.0, 6.0  # what the prior, and a stated noise level, are worth in readings

# Training points
REPEATS_PER_DOUBLING = 5  # blocks of averaged repeats, for each doubling of their age
MATRIX_ELEMENTS = 2_000_000  # bounds the memory of the covariance matrices of all GPs together
PARTS_OF_A_LOAD = 4  # of a unit's range, each of which keeps a point
POINTS_OF_A_GRADE = 5  # that are kept nearest the best point of each that has been run
MORE_ON_THE_MOVE = 25  # points, where the response has to be learned too
NEAR_ON_THE_MOVE = 0.02  # there, readings in a row that are this near count as repeats
TELLING_AGES = slice(4, 15, 5)  # among the ages of a path
DAY_AS_DISTANCE = 0.03  # makes the points that are kept cover the times of day as well

# Doubt about a reading
WILD_CHANCE = 8e-4  # that a reading is wild, for each unit of the logarithm of its error
SMALLEST_WILD = 3.0  # in deviations; no smaller error is likelier for being small
ECHO_CHANCE, ECHO_SPREAD = 0.3, 0.3  # that the next reading repeats a wild one's error; and within what share of it
BENEFIT_OF_DOUBT = 2.0  # log odds by which a reading must seem sound, to be taken back once it was set aside
DOUBTS_OPEN = 30  # the latest readings, among which one can be taken back
LASTED = 4  # readings in a row, after which an error is the plant's own
APPEAL_SPAN = 10  # a new doubt is put to a new fit, with any others among so many readings
REFIT_COST = 2.0  # log odds against that fit, which is tailored to them
INFLATION = 3.0  # a fit whose noise and drift grow by this factor to take in a reading has found no shape in it
JUMP_COST = 5.0  # minus the log of the odds on a sudden change at any one measurement
SHAPE_FREEDOM = 2.0  # of errors far from the data, where the GPs' own assumptions are in doubt
FAR_FROM_DATA = 4.0  # a deviation of this many times the noise is halfway to that
NEIGHBOURHOOD = 0.1  # and so is this distance from the nearest reading, for one input
STANDS_OUT = 4.5  # robust deviations at which an older reading is looked at again
SAME_PLACE = 0.01  # only a reading this near can show that a violation was false
CLIFF_SIZE = 0.3  # a violation beyond this share of the target's change across the range may show a cliff
WRONG_UNIT = 30.0  # a reading that is off by this factor was sent in another unit
CHANGES_KEPT, SHOCKS_KEPT, ERRORS_KEPT = 20, 20, 32  # how many of each are remembered

RESTING_MARGIN = 30.0  # that a limit on a stopped unit is given, in its changes across the range

# Fences
SHOCK = 5.0  # deviations by which a violation must be unforeseen, to be fenced off
FENCED_SHARE, WIDEST_FENCE = 0.75, 0.25  # of the way to the nearest safe reading; and the largest radius
SAME_CONDITIONS = 0.1  # under disturbances that differ by more, the GPs alone say what a violation means

# Allowances
EXTRAPOLATION = 1.4  # a search goes where a limit looks furthest off, so it meets worse errors than a random point
ERRORS_POOLED = 20  # the latest, which say by how much more
ERRORS_ASSUMED, LEAST_WIDENING = 4.0, 0.85  # sound errors pooled with those seen; and the most trust that they earn
BIAS_SPANS, BIAS_ODDS = (2, 4, 8, 16), 0.02  # the latest errors that may share a bias; and the odds on each
LARGEST_ERROR = 6.0  # in deviations; a larger one counts as this
LARGEST_RETREAT = 25.0  # deviations of the noise that are allowed for a reading which no change could explain
SHORTEST_STAND, LONGEST_STAND = 0.1, 5.0  # a gap outside these is no time for which a setpoint stands
USUAL_MOVES, LARGEST_MOVE = 0.8, 2.0  # a disturbance's moves count up to so many times that which this share keeps to
GAP_SHARES = (0.3, 0.3, 0.2, 0.1, 0.06, 0.04)  # classes of the gaps between measurements, finest among the longest
BISECTIONS = 12  # to find the level that a limit passes with the accepted risk

# Each target's natural unit. A doubt is a share of the target's own change across the range.
MODEL_DOUBT = 0.3  # however well a model fits so far
SHORTFALL_DOUBT, LEAST_DOUBT = 4.0, 0.005  # with fitted parameters, at most so many times what they leave, down to that
UNFELT_SHARE = 0.005  # of the squared slope, allowed to an input in which the model sees no effect
SMALLEST_SPREAD = 0.02  # of the readings' places, below which they say little of a slope
NARROWEST = 0.002  # along a direction with less spread than this, a plane's slope shrinks toward 0
REACHES = (0.25, 0.02)  # how far the model is asked for its slopes: far sees past a flat top, and near a steep place

# The logarithmic scale
KNEE_SHARE = 0.05  # where it turns plain, as a share of a typical reading, or of the limit if that is lower
STRAIGHTER = 0.8  # a model suits it if it bends at most this share as much there
TELLING_RATIO, SPANNING_RATIO = 1.5, 4.0  # factors by which readings must differ to speak against it, and for it
CONVINCING = 2.0  # the log of the odds with which the data overturns the first guess of a scale
FURTHEST = 60.0  # keeps a doubt far from the data finite
