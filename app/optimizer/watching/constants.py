"""The constants by which instruments and inputs are watched. Distances are shares of an input's range."""

READINGS_AS_ONE = 4  # readings on the move share their errors, so this many count as one measurement

# Where the plant is
FAR_OUTSIDE = 0.1  # beyond a bound, an input is not believed
JUMP = 0.1  # an unasked move of this size must show in the outputs
SAME_PLACE = 0.05  # readings this near can be compared
LIVE = 5  # only so many of the latest measurements are taken to follow each other; a history may jump about
FITTED = 30  # the measurements that say how the outputs follow the inputs
PLAIN_CHANGE = 0.1  # as a share of an output's size, a change that shows that something has happened
BY_HAND = 0.05  # a held input further than this from its setpoint was moved by someone else

# Inputs that do not follow
LOOKED_AT = 40  # measurements
CLOSE_ENOUGH, PLAINLY_OFF = 0.002, 0.01  # an error that is none, and one that is seen after two measurements
LARGEST_OFFSET = 0.1  # an input that is further off is stuck
READINGS_TO_SWITCH = 5  # on the move, within which a unit must be seen to start or stop

# Outputs
LONG_GAP = 3  # measurements in a row with no reading
FINE_DIGITS = 6  # a reading with more was not rounded
COINCIDENCE = 1e-3  # repeats that are less likely than this are a frozen instrument
SHORT_STEP, VERY_PLACE = 0.005, 0.02  # a move that changes next to nothing, and a place that counts as measured
UNIT_FACTOR, UNIT_FACTOR_ELSEWHERE = 8.0, 30.0  # a lasting shift that is no plant's: at a measured place, and at any
VAST_FACTOR = 50.0  # beyond all earlier readings, or as a second violation on the way to safety, it is no cliff

# Instruments that were vouched for. A change is in multiples of the output's noise
NEARBY = 0.2  # a reading this far from the fault counts half towards the slopes there
USUAL_NOISE = 0.01  # as a share of an output's size, where none is stated or seen
CHANGE_BEYOND_A_REPEAT, CHANGE_BEYOND_NOISE = 3.0, 12.0  # what must show in exact repeats, and in readings that scatter
FEWEST_TO_FOLLOW, FOLLOWS_T = 4, 3.0  # the readings, and the t statistic, by which an output is seen to follow moves
SWINGS_T = 6.0  # readings that range so far beyond their noise are alive, whatever they follow
SURE_Z = 4.0  # the z score beyond which that is no chance, although it is looked for at every reading

# Disturbances and clocks
FAR_DISTURBANCE = 1.0  # beyond its usual range, in widths of that range
CLOCK_TOLERANCE = 300.0  # seconds
