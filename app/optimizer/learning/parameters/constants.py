"""The constants by which uncertain parameters are fitted.

A parameter is in units of its stated sd, and an output in units of its change across the inputs' range.
"""

import numpy as np

from app.optimizer.learning.constants import NOISE_SIZE

# How a parameter changes
WANDERING = np.array([1e-4, 0.01, 0.03, 0.1])  # rival sizes of its step in one usual interval
WANDERING_ODDS = np.log([0.85, 0.05, 0.05, 0.05])  # how probable each is beforehand
RAMP_SHARE = 0.3  # its slope, as a share of that step
JUMP, JUMPS_KEPT = 0.7, 3  # its jump at a change in the plant, and how many of those are told apart

# What the equations miss
NOISES, NOISE_SD = NOISE_SIZE * np.exp(np.linspace(-5, 5, 21)), 1.5  # rival noises, and the sd of their logarithm
SHORTFALLS = np.geomspace(0.001, 3, 13)  # rival sizes of what no values explain
SMOOTH_SHARE = 0.3  # the part of that which is neither an offset nor a tilt
ALIKE = 0.7  # the chance that an output's shortfall is like the others'
MATCHED = 0.03  # a model that comes this near an output may have been tuned to it
WILD = 8.0  # robust deviations; nothing else screens an output that is in neither the cost nor a limit

# The search
TURNS = 6  # between the parameters and the sizes of the errors
STEPS, LONGEST_STEP, HALVINGS = 10, 1.5, 4  # of Gauss-Newton
SETTLED = 0.2  # a step is negligible below this share of what is still unknown
