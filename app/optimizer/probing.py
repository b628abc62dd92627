"""Start-up: small moves around the first point, until the data has some spread along every input."""

import numpy as np

from app.optimizer.memory import Memory
from app.optimizer.problem import Problem
from app.optimizer.risk import RiskBudget
from app.optimizer.surrogate import Surrogate
from app.plant.layout import Array

ENOUGH_SPREAD = 0.1
"""As a share of the probe's size."""
SOBOL_POINTS = 256


def unexplored(problem: Problem, memory: Memory) -> Array:
    """An orthonormal basis (directions, free inputs) of what the measurements have not moved along."""
    space = problem.space
    reach = np.minimum(problem.tuning.probe_size, problem.statement.max_move[space.free] / space.span)
    x = problem.observations.without(memory.flagged).features[:, : space.size] / reach
    if len(x) < 2:
        return np.eye(space.size)
    x = x - x.mean(axis=0)
    scatter, directions = np.linalg.eigh(x.T @ x)
    return directions.T[scatter < ENOUGH_SPREAD**2]


def needs_probe(problem: Problem, memory: Memory) -> bool:
    # The count ends start-up even where known constraints leave no room in some direction.
    if memory.started or memory.probes >= problem.space.size + 2 or not len(problem.learned):
        return False
    return len(unexplored(problem, memory)) > 0


def choose_probe(surrogate: Surrogate, memory: Memory) -> Array | None:
    """The most informative probe that is safe enough, or else the safest. None if no probe would tell anything."""
    problem = surrogate.problem
    space, tuning = problem.space, problem.tuning
    budget = RiskBudget(surrogate)
    careful = tuning.constraint_backoff is None
    basis = unexplored(problem, memory)
    measured = surrogate.training.features[:, : space.size]
    bases = [np.clip(problem.probe_base, 0, 1)]
    if careful:
        nearby = np.linalg.norm(measured - bases[0], axis=1) < 4 * tuning.probe_size
        bases += list(
            np.clip(measured[nearby][np.argsort(budget.spent(*surrogate.predict(measured[nearby])))[:1]], 0, 1)
        )
    steps = tuning.probe_size * _directions(problem, memory, basis)
    shares = (1.0, 0.5, 0.25) if careful else (1.0,)
    wanted = np.array([base + share * step for base in bases for share in shares for step in steps])
    points = space.scale(np.array([space.admissible(space.unscale(x)) for x in wanted]))

    novelty = np.linalg.norm((points - measured.mean(axis=0)) @ basis.T, axis=1)
    mean, sd = surrogate.predict(points)
    usable = (novelty > 1e-6) & ~np.isnan(mean[:, 0])
    usable &= [not problem.is_rejected(x) for x in points]
    if not usable.any():
        return None
    usable &= novelty >= 0.2 * novelty[usable].max()
    spent = budget.spent(mean, sd)
    risk = np.maximum(spent, 1.0) if careful else np.zeros(len(points))
    # Among equals, prefer the side that keeps further from the limits, then the one that costs less.
    order = np.lexsort((mean[:, 0], np.round(spent, 2), -np.round(novelty / tuning.probe_size, 1), risk, ~usable))
    return points[order[0]]


def _directions(problem: Problem, memory: Memory, basis: Array) -> Array:
    if problem.tuning.startup == "axes":
        axis = int(np.argmax(np.round(np.square(basis).sum(axis=0), 3)))
        direction = np.eye(problem.space.size)[axis]
    else:
        from scipy.stats.qmc import Sobol  # slow to import, and seldom used

        points = Sobol(problem.space.size, rng=problem.tuning.seed).random(SOBOL_POINTS)
        direction = 2 * points[memory.moves % SOBOL_POINTS] - 1
        direction /= np.linalg.norm(direction)
    return np.array([direction, -direction])
