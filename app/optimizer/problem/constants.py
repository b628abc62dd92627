"""The constants by which a problem is posed. Distances are in scaled inputs."""

# Time
GAPS_KEPT = 40  # the latest gaps between measurements, which say how long a setpoint stands
SLIVER = 0.1  # a gap below this share of the longer ones is none
STOP_DAYS, STOP_INTERVALS = 7.0, 50.0  # a gap beyond both is a stop, which counts as a change in the plant
UNTIMED_INTERVAL = 3600.0  # the seconds that a measurement with no time counts for, against a start and its run times
AVERAGED_POINTS = 160  # measurements that stand for the last two windows of a rolling mean
STEPS_REMEMBERED, LONGEST_STRIDE = 8, 16  # to tell how often a setpoint is asked for; and most readings apart
WAY_TIMES = (0.125, 0.25, 0.4, 0.6, 0.9, 1.5)  # settling times after a move, at which its way is checked
STARTING = 4.0  # eighths of the settling time after a unit's start, in which its own outputs are not learned from

# Limits
RELAXABLE_RISK = 0.25  # accepted for a relaxable limit with no risk of its own
DEADBAND = 2.5  # deviations of the noise by which one reading must be past a limit to show it broken
EQUALITY_DEADBAND = 0.01  # the same for an equality, as a share of its size: measured inputs never meet one exactly

# Definitions
LARGE_PRICE_CHANGE = 0.05  # a share of a parameter, beyond which the search starts again
RAMP_MOVES = (4, 50)  # the least and most that a change of grade is given to meet its limits

# Places
SAME_POINT = 0.004  # points this close in every input count as repeats
SNAP_TO_BOUND = 1e-7  # a solver's answer this near a bound is on it
MOST_GRID_POINTS = 200  # that are weighed around a move

# The model
PROVEN = 0.1  # with a shortfall below this in every target, the model's slopes need no probing
NUDGE = 1e-6  # how far inside a bound a slope is taken that is infinite on it
LEAN = 1e-3  # a variant of the model is off by this share of one standard deviation, which is as good as a derivative
