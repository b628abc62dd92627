"""The constants by which a move is chosen. Distances are in scaled inputs, and noise is that of one reading."""

# Recovery
SLACK = 1.0  # of its noise, what a limit that gives way may yield beyond the least; with less, steps along it creep
RECOVERY_HORIZON = 35  # a short one would leave the plant on the limit, so the user's does not apply
RECOVERY_LOSS = 5.0  # times its noise: how much further than it must a move may take a limit, with bad luck
RECOVERY_RUNGS = 5  # lengths of step, each half the last

# Between moves
RISK_GROWTH = 1.5  # of a move that had to be made beyond the risk, before it is cut short
SAME_TIME = 1e-4  # as a share of the time between moves
SLOWER_SHARES = (1.0, 0.6, 0.35, 0.2, 0.1, 0.04)  # of a move whose way is not safe
SLOWER_DEPTHS = (0.0, 1.5, 4.0)  # deviations beyond the back-off, at which each is tried

# The trust region. A radius is for one input.
FIRST_RADIUS, LARGEST_RADIUS = 0.14, 0.25
SIGHT = 0.11  # under a limit with no model, no move goes further from the nearest reading
MOST_SHORTENING, FADING = 4.0, 0.8  # of that by a surprise; and what each later reading leaves of the surprise
RADIUS_RETURN = (0.8, 1.1)  # the factors by which it goes back to the first, when nothing speaks for another
FULL_STEP = 0.9  # the share of it from which a move counts as held back by it
SURPRISE = 2.5  # deviations from which a violation shrinks it, and any error shortens the sight
LARGE_DISTURBANCE = 0.05  # a change of the scaled disturbances that reopens it
CONFIDENT_SD = 0.1  # for `radius: confidence`: the largest deviation in it, as a share of a row's whole change
ANSWER_DISTANCE = 0.02  # a measurement this near the setpoint answers it
MODEL_EDGE = 0.05  # a search that ends this near a point with no answer was stopped by the model

# The points that are weighed
OUTLOOK = 1.5  # times the radius, within which the best point to stay at is looked for
MOST_LINES, LINES_PER_INPUT = 6, 2  # along which steps are taken
RUNGS, LONGEST_STEP = 4, 1.4  # steps each way, each half as long as the last; the first is up to so many radii
FREE_EVERY = 3  # one step in so many is also taken from the centre, and not brought onto the limits
WAY_SHARES = (1.0, 0.75, 0.5, 0.33, 0.2, 0.1, 0.04, 0.0)  # of the way to that best point
DEPTHS = (0.3, 0.7, 1.5, 3.0)  # deviations beyond the back-off, for steps to the inside
NEAREST_ON_THE_GRID = 8
SLIDES, LONGEST_SLIDE = 2, 0.5  # steps by which a point is brought onto the limits; each is up to so many radii
SAME_SEED = 0.005  # points within this share of the radius are slid as one
ROOM, LANDING = 1.08, 0.02  # it aims at so many times less risk, and these deviations more, since few land exactly
RISK_TOLERANCE = 1.005  # on the share of the risk that a move takes

# What a move teaches
DRAWS = 24  # of the reading that it would give
PRICED_REACH, PRICED_SD = 2.0, 0.25  # a limit's price holds for so many times its noise and this share of its deviation
MISTRUST = 0.3  # the share by which the price may be off there
UNSEEN_SLOPE = 1.0  # the doubt about slopes that no reading has shown, as a share of the cost's whole change
WARY_AFTER = 6  # measurements with no gain, from which that doubt counts; it always does before the search ends
SHORTEST_LOOK = 0.02  # a step that half shows one, however small the noise
SEEN_POWER = 0.75  # that doubt fades faster than a deviation (0.5), since the GPs allow for the slopes that were seen
HOPE = 4.0  # deviations by which the gain that is said to be left exceeds the expected one; its tails are heavy

# What a move costs
MOVE_COST = 0.05  # times the noise, at first
SMALLEST_GAIN = 1e-3  # stands for the noise on a plant with none, as a share of the cost's whole change
WAKING = 2.0  # times as much for a converged plant, or noise would start and stop it by turns
SMALL_MOVE, IDLING = 0.005, 3.0  # and times as much for a move within this share of every range
DISLODGING = 5.0  # the moves that a converged plant would be forced to, if it were put right at the accepted risk
IMPATIENCE, MOST_DOUBLINGS = 3, 30  # it doubles as often as this power of the horizons that brought no gain
FEW_INPUTS = 4  # with fewer, those horizons are shorter
RESTING_QUIET, FORGIVEN = 1.5, 0.25  # the horizons at which that count levels off, and how fast it falls back to them
SETTLING = 0.25  # the share of the way there that each measurement of a converged plant makes
LOSS_IN_NOISE = 2.0  # with no `max_loss` a move may give up this many times the noise,
LOSS_OF_GAIN, HOPED = 0.5, 2.0  # or this share of the gain so far, or of one that takes so many deviations of luck

# Probing
BLANK = 0.03  # a spread that counts as none, as a share of a probe that is long enough
FIXED_BLANK = 0.1  # as BLANK, for probes of a fixed size
PROBE_SHARES = (1.0, 0.5, 0.25, 0.125)  # of the longest probe, the lengths that are weighed
SHORTEST_PROBE = 0.08  # as a share of a full one
PROBE_GROWTH = 5.0  # how much longer a probe may be than what was tried
STANDS_OUT = 10.0  # times the noise: the response that a probe should have
FAR_LIMIT = 0.35  # a limit that its model puts this far away is left to the back-off
BLIND_STEEPNESS = 120.0  # until probed, an output with no model may change by this many times its size across a range
SOBOL_POINTS = 256  # the directions from which `startup: sobol` takes its own

# Starts and stops. A slot is the usual interval between measurements, or several where those come fast.
LEVELS = 5  # across an input's range, at which its effect is tabled
STRAIGHT = 0.5  # in thousandths of the cost's steepness: a curve that bulges by less counts as convex
RANK_WEIGHT, KNOWN_WEIGHT, BACKOFF_WEIGHT = 0.03, 10.0, 0.1  # of a miss: for each later rank; known; of a back-off
MISS_LEFT = 0.25  # the share of what switches could mend of a learned limit, that is not worth one more of them
MOST_IN_A_PLAN = 2  # starts, and stops, that are weighed together; they are made one of each at a time
LEAST_OUTLOOK, MOST_SLOTS = 86_400.0, 48  # the seconds that a switch may take to pay, if the horizon is shorter
SHORT_STAY = 4  # slots: how long conditions are expected to last, if nothing like them has been seen
SWITCH_COST = 8.0  # with less of a `start_cost`, a switch costs this many times the noise for one measurement
TRIAL = 2  # measurements before a switch is undone by choice
OPTIMISM = 1.0  # deviations, with which a line-up is looked for that may be worth a trial
UNLOADED = 0.25  # a unit that is within this share of its max_move from its least load may stop
NEAR_A_PLAN = 0.03  # the radius in which a plan's point is brought onto the limits
ALIKE_SPAN, ALIKE_HOURS = 3, 3.0  # moments are alike within the usual change over so many slots; and times of day
FUTURES, NEW_FUTURE = 5, 0.2  # past moments whose sequels are weighed; and the weight of a sequel like none of them
TREND_FADING = 0.7  # of the latest change, in each slot of that sequel
FUTURE_LEVELS = 12  # of the disturbances, at which a switch's gain is worked out
RESERVE = 2.5  # deviations of the disturbances' unforeseen change, that the units left free must be able to meet
SOON = 3  # measurements within which a switch that is undone counts as chatter
DECLINED_FOR = 8 * 3600.0  # seconds for which the units of a rejected switch are left as they are

# Grades
GRADES_REMEMBERED = 30
RETURN_RADIUS = 0.1  # around a grade's best point, in which a safe one is looked for if that no longer is

# On/off tests
POINTS_TO_THE_BASELINE = 41  # on the line from the best point, of which the nearest safe one is taken

# Trying an instrument that was vouched for
TRYING_LENGTHS = (0.005, 0.5, 15)  # the shortest move that is looked at, the longest, and how many
AMPLY_TELLING = 1.5  # what to aim for, so that it still tells if an input runs a little off its setpoint
