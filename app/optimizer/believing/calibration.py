"""How far the GPs' own deviations can be believed, judged by how their predictions have fared."""

import numpy as np

from app.optimizer.believing.belief import Belief
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

EXTRAPOLATION = 1.4
"""A search goes wherever a limit looks furthest off, so it meets worse errors than a random point would."""
ERRORS_ASSUMED, SMALLEST_ALLOWANCE = 4.0, 0.85
"""The errors seen so far are pooled with this many of the expected size, and cannot earn more trust than this."""


def extrapolation_allowance(problem: Problem, belief: Belief) -> Array:
    """How much wider than the GP says each learned limit's errors are taken to be, away from the data."""
    recent = [seen for seen in belief.errors if seen.id not in belief.flagged]
    allowance = np.full(len(problem.learned), 1.0)
    if recent:
        z = np.array([seen.errors for seen in recent], dtype=float) / [seen.sds for seen in recent]
        allowance = np.sqrt(
            (ERRORS_ASSUMED + np.nansum(np.minimum(z * z, 64), axis=0)) / (ERRORS_ASSUMED + (~np.isnan(z)).sum(axis=0))
        )
    return (np.maximum(allowance, SMALLEST_ALLOWANCE) * EXTRAPOLATION - 1) * (problem.learned > 0)
