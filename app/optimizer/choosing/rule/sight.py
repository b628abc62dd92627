"""How far from its readings a limit with no model can be foreseen.

Its curvature shows only in long steps, and until then the GPs take it to be nearly straight.
"""

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.region import automatic_radius
from app.optimizer.learning.surrogate import Surrogate
from app.plant.layout import Array


def sight(surrogate: Surrogate) -> float:
    """A few times the width of the readings, up to a fixed distance. Endless where every limit has a model."""
    problem = surrogate.problem
    is_limited = problem.targets.feeds[problem.limits.is_unrelaxable].any(axis=0)
    if surrogate.correction.scaling.is_modelled[is_limited].all():
        return np.inf
    read_at = _read_at(surrogate)
    width = 2 * np.linalg.norm(read_at - read_at.mean(axis=0), axis=1).max()
    shortest = 2 * max(constants.SMALL_MOVE, *problem.space.spacing)
    return float(max(min(constants.PROBE_GROWTH * width, automatic_radius(problem, constants.SIGHT)), shortest))


def is_in_sight(surrogate: Surrogate, x: Array) -> NDArray[np.bool_]:
    return np.asarray(np.linalg.norm(x[:, None] - _read_at(surrogate), axis=2).min(axis=1) <= sight(surrogate))


def _read_at(surrogate: Surrogate) -> Array:
    return surrogate.training.features[:, : surrogate.problem.space.size]
