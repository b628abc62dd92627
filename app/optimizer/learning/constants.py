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
TILT_SIZE, TILT_SD = 0.5, 1.1  # of wrong slopes
GAIN_SIZE = 0.3  # the share by which the model is too steep or too flat
OFFSET_VARIANCE = 4.0  # of the model's bias
NOISE_SIZE = 0.012  # as a share of the target's change; on the high side, since a few readings can agree by luck
SIBLING_SD = 0.45  # how far the noises of one vector's elements differ
NOISE_FLOOR = 1e-4  # keeps the matrix well conditioned when a point is repeated with no noise
WIDE, NARROW = 1.3, 0.8  # the sd of a size; narrow on the side where a mistake would be unsafe

# Change in time
CHANGE_LENGTH = 0.7  # over which a change in the plant is much the same
JUMP_SIZE, JUMP_SD = 0.15, 0.9  # of a sudden change, as a share of the target's change across the range
