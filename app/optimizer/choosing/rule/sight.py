"""How far from its readings a limit with no model can be foreseen.

Its curvature shows only in long steps, and until then the GPs take it to be nearly straight. Where a flat output starts
to rise, the first sign is a reading that is well within the limit, and yet far nearer to it than was predicted.
"""

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.region import automatic_radius
from app.optimizer.learning.allowances import sound_surprises
from app.optimizer.learning.surrogate import Surrogate
from app.plant.layout import Array


def sight(context: Context) -> float:
    """A few times the width of the readings, up to a distance that a surprise shortens.

    Endless where every limit has a model.
    """
    problem, surrogate = context.problem, context.surrogate
    is_limited = problem.targets.feeds[problem.limits.is_unrelaxable].any(axis=0) & ~problem.resting_targets
    is_blind = is_limited & ~surrogate.correction.scaling.is_modelled
    if not is_blind.any():
        return np.inf
    read_at = _read_at(surrogate)
    width = 2 * np.linalg.norm(read_at - read_at.mean(axis=0), axis=1).max()
    shortening = np.clip(_recent_surprise(context, is_blind) / constants.SURPRISE, 1, constants.MOST_SHORTENING)
    furthest = automatic_radius(problem, constants.SIGHT) / shortening
    shortest = 2 * max(constants.SMALL_MOVE, *problem.space.spacing)
    return float(max(min(constants.PROBE_GROWTH * width, furthest), shortest))


def is_in_sight(context: Context, x: Array) -> NDArray[np.bool_]:
    distances = np.linalg.norm(x[:, None] - _read_at(context.surrogate), axis=2)
    return np.asarray(distances.min(axis=1) <= sight(context))


def _recent_surprise(context: Context, targets: NDArray[np.bool_]) -> float:
    """The largest error of these targets, in deviations. Each counts for less as more readings follow it."""
    errors = np.nan_to_num(np.abs(sound_surprises(context.verdict)))
    if not errors.size:
        return 0.0
    ages = np.arange(len(errors))[::-1]
    return float((errors[:, targets].max(axis=1) * constants.FADING**ages).max())


def _read_at(surrogate: Surrogate) -> Array:
    return surrogate.training.features[:, : surrogate.problem.space.size]
