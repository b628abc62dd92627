"""How far the GPs' own deviations can be believed, judged by how their predictions have fared."""

import numpy as np

from app.optimizer.learning.believing.belief import Belief
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

EXTRAPOLATION = 1.4
"""A search goes wherever a limit looks furthest off, so it meets worse errors than a random point would."""
ERRORS_ASSUMED, SMALLEST_ALLOWANCE = 4.0, 0.85
"""The errors seen so far are pooled with this many of the expected size, and cannot earn more trust than this."""


def extrapolation_allowance(problem: Problem, belief: Belief) -> Array:
    """How much wider than its GP says the errors of each target under a limit are taken to be, away from the data."""
    z = belief.surprises(len(problem.targets))[1]
    squares, count = np.nansum(np.minimum(z * z, 64), axis=0), (~np.isnan(z)).sum(axis=0)
    own = (ERRORS_ASSUMED + squares) / (ERRORS_ASSUMED + count)
    # What has surprised one element of a vector may surprise the next.
    allowance = np.sqrt(np.maximum(own, problem.targets.kinship @ own))
    return (np.maximum(allowance, SMALLEST_ALLOWANCE) * EXTRAPOLATION - 1) * problem.targets.feeds[1:].any(axis=0)
