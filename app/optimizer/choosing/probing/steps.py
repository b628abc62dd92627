"""How long a probe may be, and which way it goes."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.plant.layout import Array


def longest_probe(context: Context) -> float:
    """A full probe, unless a limit's slope is unknown: then what its margin allows, or a few times what was tried."""
    problem, points = context.problem, context.verdict.trusted
    full, dimensions = problem.tuning.probe_size, len(problem.space.free_directions(problem.last_center))
    is_limited = problem.targets.feeds[problem.limits.is_unrelaxable].any(axis=0) & ~problem.resting_targets
    longest = full
    for target in np.flatnonzero(is_limited & ~context.surrogate.correction.scaling.is_modelled).tolist():
        x = points.features[~np.isnan(points.values[:, target]), : problem.space.size]
        allowed = _margin_as_a_share(context, target) / constants.BLIND_STEEPNESS
        # One direction can hide a steep slope by running along its contours. Two seldom do.
        if len(x) and np.linalg.matrix_rank(x - x[0], tol=constants.BLANK * full) >= min(dimensions, 2):
            allowed = max(allowed, constants.PROBE_GROWTH * np.ptp(x, axis=0).max())
        longest = min(longest, max(allowed, constants.SHORTEST_PROBE * full))
    return longest


def _margin_as_a_share(context: Context, target: int) -> float:
    """Of the output's own size; 0 if it is past a limit, or the target is no output."""
    problem = context.problem
    if not problem.targets.are_outputs or not context.known.feasible.any():
        return 0.0
    margin = np.fmin.reduce(np.abs(problem.headroom[:, target]))
    return float(np.nan_to_num(margin / abs(problem.nominal.typical[problem.targets.index[target]]), posinf=1.0))


def first_directions(context: Context, blank: list[Array], length: float) -> Array:
    """Into the `blank` directions of each coverage. The largest component of each is 1, or for `sobol` its length."""
    problem, space = context.problem, context.problem.space
    if problem.tuning.startup == "sobol":
        from scipy.stats.qmc import Sobol  # slow to import, and seldom used

        directions = 2 * Sobol(space.size, rng=problem.tuning.seed).random(constants.SOBOL_POINTS) - 1
        direction = directions[context.move_number % constants.SOBOL_POINTS]
        return direction[None] / np.linalg.norm(direction)
    free, widest = space.free_directions(problem.last_center), max(blank, key=len)
    if length < problem.tuning.probe_size and len(free) > 2 and len(widest) >= len(free) - 1:
        # Moving every input a little finds out at once whether any of them is steep.
        mixture = context.rng.uniform(0.5, 1, space.size) * context.rng.choice((-1, 1), space.size)
        ways = mixture[None] @ widest.T @ widest
    else:
        axes = [int(np.argmax(np.round(np.square(directions).sum(axis=0), 3))) for directions in blank]
        # Targets that depend on different inputs are probed together: all one way, or up and down by turns.
        axes = sorted(set(axes))
        ways = np.zeros((min(len(axes), 2), space.size))
        ways[:, axes] = 1.0
        ways[1:, axes[1::2]] = -1.0
    ways = ways @ free.T @ free
    return ways / np.maximum(np.abs(ways).max(axis=1, keepdims=True), 1e-9)


def inward(context: Context) -> Array | None:
    """The direction that best makes room from the limits which a full probe could break, if there are any."""
    problem, surrogate, center = context.problem, context.surrogate, np.clip(context.problem.last_center, 0, 1)
    local, free = surrogate.linearize(center), problem.space.free_directions(center)
    is_close = local.mean + 2 * local.sd > -problem.tuning.probe_size * surrogate.steepness
    slopes = np.nan_to_num(local.mean_gradient[is_close & (problem.limits.is_learned)]) @ free.T @ free
    direction = -(slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)).sum(axis=0)
    return direction / np.linalg.norm(direction) if np.linalg.norm(direction) > 0.3 else None
