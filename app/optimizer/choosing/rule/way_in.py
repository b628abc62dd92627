"""The rule while no point within reach is safe. A point's cost is then how far it falls short of its back-offs.

The point that is likeliest to be safe is seldom a good move: near a limit, that is the one with the most readings.
"""

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.rule.options import is_allowed
from app.optimizer.choosing.rule.reading import Reading, draws
from app.optimizer.choosing.rule.sight import sight
from app.optimizer.problem.limits import Rows
from app.optimizer.search.search import Search
from app.plant.layout import Array


def way_in(context: Context, search: Search, likeliest: Array, limits: Rows) -> Array:
    """The move with the least shortfall now, plus a horizon times the least that is expected once it has been read."""
    surrogate, rows = context.surrogate, np.flatnonzero(limits & context.problem.limits.is_learned)
    x = _candidates(context, search, likeliest, rows)
    joint = surrogate.joint(x, len(x))
    is_open = is_allowed(context, search, x, joint)
    rows = rows[(joint.mean + search.backoff * joint.sd > 0)[is_open][:, rows].any(axis=0)]
    if not len(rows):
        return likeliest

    reading = Reading(surrogate, joint, np.flatnonzero(joint.slopes[:, rows].any(axis=(0, 1))))
    backoff, weights = search.backoff[rows], 1 / surrogate.steepness[rows]
    shortfall = np.maximum(joint.mean[:, rows] + backoff * joint.sd[:, rows], 0)
    now = shortfall @ weights
    least = shortfall[is_open][np.argmin(now[is_open])]
    is_harmless = (shortfall <= least + constants.RECOVERY_LOSS * surrogate.noise[rows]).all(axis=1)

    slopes = joint.slopes[:, rows][:, :, reading.felt]
    luck = (reading.shifts[:, :, None] * draws(len(reading.felt)).T) @ slopes.transpose(0, 2, 1)  # (q, p, draws, rows)
    excess = (joint.mean[:, rows] + backoff * reading.sd_after(rows))[:, :, None] + luck
    later = (np.maximum(excess, 0) @ weights)[:, is_open].min(axis=1).mean(axis=1)
    total = np.where(is_open & is_harmless, now + constants.RECOVERY_HORIZON * later, np.inf)
    return np.asarray(x[np.argmin(total)])


def _candidates(context: Context, search: Search, likeliest: Array, rows: NDArray[np.intp]) -> Array:
    """Shares of the way to the likeliest point, and steps of several lengths inward and across."""
    space, ball, center = context.problem.space, search.subproblem, search.anchor
    local, free = ball.local(center), space.free_directions(center)
    is_short = (local.mean + search.backoff * local.sd)[rows] > 0
    inward = -_unit(_unit(np.nan_to_num(local.mean_gradient[rows][is_short])).sum(axis=0))
    across = _unit(context.rng.normal(size=(constants.MOST_LINES - 1, space.size)))
    directions = np.vstack([inward, across + inward * context.rng.uniform(size=(len(across), 1))])

    reach = min(ball.radius, sight(context))
    lengths = reach * 0.5 ** np.arange(constants.RECOVERY_RUNGS)
    steps = (lengths[:, None, None] * _unit(directions @ free.T @ free)).reshape(-1, space.size)
    way = (likeliest - center) * min(1.0, reach / (np.linalg.norm(likeliest - center) + 1e-300))
    ways = np.array(constants.WAY_SHARES)[:, None] * way
    return space.rounded(space.allowed_near(np.clip(center + np.vstack([ways, steps, -steps]), *ball.box)), *ball.box)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))
