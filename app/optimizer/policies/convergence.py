"""Decides when no move is worth its noise, and when a plant that was left alone should move again."""

import numpy as np
from scipy.special import ndtr

from app.optimizer.policies.context import Context
from app.optimizer.policies.course import Course
from app.optimizer.policies.moves import Move, Purpose
from app.optimizer.policies.probing import choose_probe, needs_probe_to_settle
from app.optimizer.search.acquisition import ROOT_TWO_PI
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array

QUIET_MOVES = 5
"""This many moves, and one for each input, must gain less than the noise first: the back-offs are still shrinking."""
WORTH_A_MOVE, WORTH_WAKING = 0.04, 0.4
"""As shares of one reading's noise."""
NEARLY_SAFE = 5.0
"""A measured point is the one to beat if it takes at most this many times the accepted risk."""
BOLD_EVERY, BOLD_WEIGHT, BOLD_MARGIN = 4, 2.5, 4.0
"""When progress stops, a bolder move seeks out what the GPs know least, and so takes several times less risk."""
BOLD_READINGS = 16
"""The best point's back-off is small for having been measured often, so a rival is judged as if it had been too."""
SETTLING_MARGIN = 3.0
"""A point to stay at takes this many times less risk than is accepted, so that noise alone does not dislodge it."""
MOST_SETTLINGS = 5
"""Each time that noise does dislodge it, up to this many, the next point is harder to dislodge."""
DRIFTED = 4.0
"""A shift of this many deviations of the noise, since the search ended, starts it again."""
SMALLEST_GAIN = 2e-4
"""Stands for the noise on a plant that has none, as a share of the cost's change across the range."""


def explore_or_settle(context: Context, course: Course, search: Search, solution: Solution) -> tuple[Move, Course]:
    known, space = context.known, context.problem.space
    carry_on = Move.to(solution, search, "optimizing", Purpose.IMPROVE)
    safe = known.feasible & (search.budget.spent(known.mean, known.sd) <= NEARLY_SAFE)
    if not safe.any():
        return carry_on, course
    best = int(np.flatnonzero(safe)[np.argmin(known.mean[safe, 0])])
    prices = search.prices(solution)
    noise, gain = _noise_as_cost(search, prices), known.mean[best, 0] - solution.local.mean[0]
    # A step with no new measurement, as after a posted disturbance, has tried nothing.
    has_measured = int(context.problem.observations.ids.max()) > context.last_seen
    course = course.but(moves_since_progress=0 if gain > noise else course.moves_since_progress + has_measured)
    if not search.is_at_center and gain <= 0:
        return Move(search.anchor, "optimizing", Purpose.RETURN), course

    x = solution.x
    at_max_move = ((x >= space.upper - 1e-6) & (space.upper < 1)) | ((x <= space.lower + 1e-6) & (space.lower > 0))
    cut_short = (solution.on_edge or at_max_move.any()) and gain > 0
    overdue = course.moves_since_progress - QUIET_MOVES - space.size
    # The bar rises while nothing is gained, so that exploring always comes to an end.
    bar = WORTH_A_MOVE * noise * (1 + max(overdue, 0) / 2)
    if cut_short or (overdue >= 0 and _worth(search, solution, best, prices) > bar):
        return carry_on, course
    is_bold_turn = overdue >= 0 or course.moves_since_progress % BOLD_EVERY == BOLD_EVERY - 1
    if is_bold_turn and context.problem.tuning.acquisition != "none":
        careful = search.shared_among(course.sharing * BOLD_MARGIN)
        daring = careful.curious(BOLD_WEIGHT, 1.0, prices, BOLD_READINGS)
        careful, bold, _ = careful.within_risk(daring, careful.solve_globally(daring, thorough=True))
        if bold.feasible and _worth(careful, bold, best, prices, BOLD_READINGS) > bar:
            return Move.to(bold, careful, "optimizing", Purpose.IMPROVE), course
    if overdue < 0:
        return carry_on, course
    is_unexplored = needs_probe_to_settle(context.problem, context.verdict.belief, course)
    if is_unexplored and (probe := choose_probe(context, course)) is not None:
        return Move(probe, "optimizing", Purpose.PROBE), course
    return _settle(course, search, solution, known.points[best])


def _settle(course: Course, search: Search, solution: Solution, best: Array) -> tuple[Move, Course]:
    course = course.but(times_settled=course.times_settled + 1)
    search = search.shared_among(course.sharing * _margin(course))
    final = search.solve(search.cost(), solution.x, best)
    if not final.feasible or (search.budget.is_shared and search.budget.spent(final.local.mean, final.local.sd) > 1):
        search, final = search.shared_among(course.sharing), solution
    course = course.but(settled_values=course.settled_values or final.local.mean.tolist())
    return Move.to(final, search, "optimizing", Purpose.SETTLE), course


def stay_settled(search: Search, course: Course) -> tuple[Move | None, Course]:
    """The same setpoint again, unless it is no longer allowed, safe or near the best."""
    problem, budget = search.problem, search.budget
    space, learned = problem.space, problem.learned
    inputs = None if course.settled_at is None else space.inputs_of(course.settled_at, None)
    course = course.but(settled_at=None)
    if inputs is None or not np.array_equal(space.admissible(inputs), inputs):
        return None, course
    x = space.scale(inputs)
    if problem.is_rejected(x):
        return None, course
    local = search.subproblem.local(x)
    drift = np.abs(local.mean - (course.settled_values or local.mean))
    if not (drift <= DRIFTED * np.hypot(search.surrogate.noise, local.sd))[learned].all():
        return None, course.restarted()
    too_close = (local.mean + budget.backoff(1.0) * local.sd) * problem.is_learned_limit > 0
    if too_close.any() or (budget.is_shared and budget.spent(local.mean, local.sd) > 1):
        return None, course
    search = search.shared_among(course.sharing * _margin(course))
    better = search.solve(search.cost(), x)
    gain = local.mean[0] - better.local.mean[0]
    bar = WORTH_WAKING * min(course.times_settled, MOST_SETTLINGS) * _noise_as_cost(search, search.prices(better))
    if better.feasible and gain > bar:
        return None, course
    return Move(x, "converged", Purpose.STAY, search.subproblem, better, search.backoff, inputs), course


def _margin(course: Course) -> float:
    return SETTLING_MARGIN ** min(course.times_settled, MOST_SETTLINGS)


def _noise_as_cost(search: Search, prices: Array) -> float:
    """One reading's noise: the cost's own, and each active limit's at its shadow price."""
    noise = search.surrogate.noise
    return float(max(np.hypot(noise[0], np.linalg.norm(prices * noise)), SMALLEST_GAIN * search.surrogate.steepness[0]))


def _worth(search: Search, solution: Solution, best: int, prices: Array, readings: float = 1) -> float:
    """The expected gain over the best safe point, given that the move can be taken back once it is measured."""
    surrogate, local = search.surrogate, solution.local
    noise = surrogate.noise / np.sqrt(readings)
    removable = local.sd * (1 - noise / np.maximum(np.hypot(local.sd, noise), 1e-300))
    gain = search.known.mean[best, 0] - local.mean[0] + (prices * np.maximum(search.backoff, 0)) @ removable
    weights = np.concatenate([[1.0], prices[1:]])
    doubt = np.linalg.norm(weights * surrogate.difference(solution.x, search.known.points[best])[1])
    resolved = max(doubt**2 / np.hypot(doubt, _noise_as_cost(search, prices)), 1e-12 * surrogate.steepness[0])
    z = gain / resolved
    return float(gain * ndtr(z) + resolved * np.exp(-0.5 * z * z) / ROOT_TWO_PI)
