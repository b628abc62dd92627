"""Where to stay once no move is worth its noise, and when a plant that was left alone should move again."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.scouting import gain_left
from app.optimizer.choosing.worth import clear_gain, noise_as_cost
from app.optimizer.search.search import Search, toward
from app.plant.layout import Array


def settle(course: Course, search: Search, greedy: Move, best: Array, prices: Array) -> tuple[Move, Course]:
    assert greedy.solution is not None
    course = course.but(times_settled=course.times_settled + 1)
    careful = search.shared_among(course.sharing * _margin(course))
    final = careful.solve(careful.cost(), greedy.x, best)
    move = Move.to(final, careful, "optimizing", Purpose.SETTLE)
    if not final.feasible or not _is_safe(search, final.x) or _passes_max_loss(search, final.x, best):
        move = Move.to(greedy.solution, search, "optimizing", Purpose.SETTLE)

    start = search.problem.space.allowed_near(search.problem.origin[None])[0]
    is_lost_in_noise = clear_gain(search.surrogate, move.x) <= 0 and _is_safe(careful, start)
    if is_lost_in_noise and toward(search.problem, start) is start and not _passes_max_loss(search, start, best):
        move = Move(start, "optimizing", Purpose.SETTLE_AT_START)
    values = search.subproblem.local(move.x).mean.tolist()
    return move, course.but(settled_values=course.settled_values or values, gain_left=gain_left(search, move.x, prices))


def stay_settled(search: Search, course: Course) -> tuple[Move | None, Course]:
    """The same setpoint again, unless it is no longer allowed, safe or near the best."""
    problem, surrogate, space = search.problem, search.surrogate, search.problem.space
    inputs = None if course.settled_at is None else space.inputs_of(course.settled_at, None)
    course = course.but(settled_at=None)
    if inputs is None:
        return None, course
    inputs = np.where(np.isnan(space.room.pinned_at), inputs, space.lowest)
    if not np.array_equal(space.admissible(inputs), inputs):
        return None, course
    x = space.reached_by(inputs)
    local = search.subproblem.local(x)
    drift = np.abs(local.mean - (course.settled_values or local.mean))
    if not (drift <= constants.DRIFTED * np.hypot(surrogate.noise, local.sd))[problem.learned].all():
        return None, course.restarted()
    if not _is_safe(search.shared_among(1.0), x):
        return None, course

    search = search.shared_among(course.sharing * _margin(course))
    better = search.solve(search.cost(), x)
    gain, prices = local.mean[0] - better.local.mean[0], search.prices(better) * problem.limits.is_learned
    bar = (
        constants.WORTH_WAKING * min(course.times_settled, constants.MOST_SETTLINGS) * noise_as_cost(surrogate, prices)
    )
    is_at_start = np.abs(x - problem.origin).max() < 1e-6
    if space.has_grid:
        gain = gain_on_the_grid(search, x, better.x)
    if is_at_start:
        bar = max(bar, constants.CLEAR_GAIN * surrogate.difference(x, better.x)[1][0])
    if better.feasible and gain > bar:
        return None, course
    left = gain_left(search, x, prices) if course.gain_left is None else course.gain_left
    move = Move(x, "converged", Purpose.STAY, search.subproblem, better, search.backoff, inputs)
    return move, course.but(gain_left=left)


def gain_on_the_grid(search: Search, x: Array, better: Array) -> float:
    """A better point is of use only as far as a safe setpoint near it lies on the grid."""
    space = search.problem.space
    nearby = space.reached_by(space.grid_points_near(space.setpoint_for(better)))
    mean, sd = search.surrogate.predict(np.vstack([x, nearby]))
    return float(np.max((mean[0, 0] - mean[:, 0])[search.budget.spent(mean, sd) <= 1 / search.sharing], initial=0.0))


def _is_safe(search: Search, x: Array) -> bool:
    """Within the search's back-offs but for a solver's tolerance, and within the risk."""
    local, budget = search.subproblem.local(x), search.budget
    room = np.where(search.sharing > 1, 1e-3 * search.subproblem.scale, 0.0)
    is_too_close = (local.mean + search.backoff * local.sd - room > 0) & search.problem.limits.is_learned
    is_too_risky = budget.is_shared and budget.spent(local.mean, local.sd) > 1
    return not (is_too_close.any() or is_too_risky or np.isnan(local.mean[0]) or search.subproblem.keep_out.covers(x))


def _passes_max_loss(search: Search, x: Array, best: Array) -> bool:
    cap = search.problem.tuning.max_loss
    return cap is not None and search.budget.loss_at_risk(x, best) > cap


def _margin(course: Course) -> float:
    return constants.SETTLING_MARGIN ** min(course.times_settled, constants.MOST_SETTLINGS)
