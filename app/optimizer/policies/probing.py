"""Small moves that give the data some spread along every input: at start-up, and again after the plant has changed."""

import numpy as np

from app.optimizer.believing.belief import Belief
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.policies.context import Context
from app.optimizer.policies.course import Course
from app.optimizer.problem.problem import Problem
from app.optimizer.search.risk import RiskBudget
from app.plant.layout import Array

SPREAD_TO_START, SPREAD_TO_SETTLE = 0.1, 0.4
"""As shares of a probe's size."""
SOBOL_POINTS = 256


def needs_probe(problem: Problem, belief: Belief, course: Course) -> bool:
    """At start-up."""
    return not course.started and _may_probe(problem, course) and len(_unexplored(problem, belief, course)[0]) > 0


def needs_probe_to_settle(problem: Problem, belief: Belief, course: Course) -> bool:
    """A change may have turned a slope that nothing measured since then would show."""
    return bool(belief.changes) and _may_probe(problem, course) and len(_unexplored(problem, belief, course)[0]) > 0


def _may_probe(problem: Problem, course: Course) -> bool:
    # The count ends probing even where known constraints leave no room in some direction.
    return course.probes < problem.space.size + 2 and len(problem.learned) > 0


def _unexplored(problem: Problem, belief: Belief, course: Course) -> tuple[Array, Array]:
    """An orthonormal basis (directions, free inputs) of what the data has not moved along, and its middle."""
    space, points = problem.space, problem.observations.with_changes(belief.changes).without(belief.flagged)
    x = points.features[(points.changes_since == 0) | (not course.started), : space.size]
    if not len(x):
        return np.eye(space.size), problem.last_center
    reach = np.minimum(problem.tuning.probe_size, problem.statement.max_move[space.free] / space.span)
    middle = x.mean(axis=0)
    scatter, directions = np.linalg.eigh(((x - middle) / reach).T @ ((x - middle) / reach))
    return directions.T[scatter < (SPREAD_TO_SETTLE if course.started else SPREAD_TO_START) ** 2], middle


def choose_probe(context: Context, course: Course) -> Array | None:
    """The most informative probe that is safe enough. At start-up, failing that, the safest. None if there is none."""
    problem, surrogate, budget, belief = context.problem, context.surrogate, context.budget, context.verdict.belief
    space, tuning = problem.space, problem.tuning
    careful = tuning.constraint_backoff is None
    basis, middle = _unexplored(problem, belief, course)
    if not len(basis):
        return None
    steps = tuning.probe_size * _directions(context, course, basis)
    shares = (1.0, 0.5, 0.25) if careful else (1.0,)
    wanted = [base + share * step for base in _bases(surrogate, budget, careful) for share in shares for step in steps]
    points = space.scale(np.array([space.admissible(space.unscale(x)) for x in wanted]))

    novelty = np.linalg.norm((points - middle) @ basis.T, axis=1)
    mean, sd = surrogate.predict(points)
    spent = budget.spent(mean, sd)
    usable = (novelty > 1e-6) & ~np.isnan(mean[:, 0]) & ((spent <= 1) | (not course.started))
    usable &= [not problem.is_rejected(x) for x in points]
    if not usable.any():
        return None
    usable &= novelty >= 0.2 * novelty[usable].max()
    risk = np.maximum(spent, 1.0) if careful else np.zeros(len(points))
    # Among equals, prefer the side that keeps further from the limits, then the one that costs less.
    order = np.lexsort((mean[:, 0], np.round(spent, 2), -np.round(novelty / tuning.probe_size, 1), risk, ~usable))
    return points[order[0]]


def _bases(surrogate: Surrogate, budget: RiskBudget, careful: bool) -> list[Array]:
    """The centre; and the safest point near it, from which a probe may be safe when the centre is close to a limit."""
    problem = surrogate.problem
    center = np.clip(problem.last_center, 0, 1)
    measured = np.clip(surrogate.training.features[:, : problem.space.size], 0, 1)
    nearby = measured[np.linalg.norm(measured - center, axis=1) < 4 * problem.tuning.probe_size]
    if not careful or not len(nearby):
        return [center]
    return [center, nearby[np.argmin(np.nan_to_num(budget.spent(*surrogate.predict(nearby)), nan=np.inf))]]


def _directions(context: Context, course: Course, basis: Array) -> Array:
    problem = context.problem
    if course.started:
        direction = basis[0]
    elif problem.tuning.startup == "axes":
        direction = np.eye(problem.space.size)[np.argmax(np.round(np.square(basis).sum(axis=0), 3))]
    else:
        from scipy.stats.qmc import Sobol  # slow to import, and seldom used

        points = Sobol(problem.space.size, rng=problem.tuning.seed).random(SOBOL_POINTS)
        direction = 2 * points[context.move_number % SOBOL_POINTS] - 1
        direction /= np.linalg.norm(direction)
    return np.array([direction, -direction])
