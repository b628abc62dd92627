"""Once the safe step is known: take it, scout further off, or end the search."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.probing.choosing import choose_probe
from app.optimizer.choosing.scouting import find_prospect, scout
from app.optimizer.choosing.settling import gain_on_the_grid, settle
from app.optimizer.choosing.worth import clear_gain, noise_as_cost, worth
from app.optimizer.search.search import Search
from app.plant.layout import Array


def step_scout_or_settle(
    context: Context, course: Course, search: Search, greedy: Move, prices: Array
) -> tuple[Move, Course]:
    known, space, solution = context.known, context.problem.space, greedy.solution
    assert solution is not None
    safe = known.feasible & (search.budget.spent(known.mean, known.sd) <= constants.NEARLY_SAFE)
    if not safe.any():
        return greedy, course
    index = int(np.flatnonzero(safe)[np.argmin(known.mean[safe, 0])])
    best, noise = known.points[index], noise_as_cost(context.surrogate, prices)
    gain = known.mean[index, 0] - solution.local.mean[0]
    if space.has_grid:
        gain = min(gain, gain_on_the_grid(search, best, greedy.x))
    course = _with_progress_counted(context, course, search, greedy.x if gain > noise else best, gain, noise)
    if not search.is_at_center and gain <= 0:
        return Move(search.anchor, "optimizing", Purpose.RETURN), course
    if gain > 0 and _is_cut_short(context, greedy):
        return greedy, course

    quiet, patience = course.moves_since_progress, constants.QUIET_MOVES + space.size
    overdue = quiet - patience
    # The bar rises while nothing is gained, so that exploring always comes to an end.
    bar = constants.WORTH_A_MOVE * noise * (1 + max(overdue, 0) / 2)
    # In a corner of the limits there is no ridge to follow, so only a prospect elsewhere is a reason to scout.
    is_cornered = search.is_cornered(solution)
    is_its_turn = course.prospect > constants.RICH_PROSPECT * noise or (
        quiet % constants.SCOUT_EVERY == 1 and not is_cornered
    )
    would_settle = overdue >= 0 and worth(search, solution, best, prices).expected <= bar
    scouted = None
    if (is_its_turn or would_settle) and context.problem.tuning.acquisition != "none":
        prospect = find_prospect(search, best)
        course = course.but(prospect=prospect.gain if prospect.gain > noise else 0.0)
        scouted = None if is_cornered and not course.prospect else scout(search, best, prices, prospect)
        if scouted is not None:
            move, value = scouted
            benefit = max(value.expected, constants.OPENING * (prospect.gain - constants.FAINT_PROSPECT * noise))
            payback = constants.PAYBACK / (1 + (quiet / patience) ** 4)
            merit = benefit - max(value.loss, 0) / payback
            if merit > bar or (overdue < 0 and merit > worth(search, solution, best, prices).expected):
                return move, course
    if not would_settle:
        return greedy, course
    if (probe := choose_probe(context, course)) is not None:
        return Move(probe, "optimizing", Purpose.PROBE), course
    move, settled = settle(course, search, greedy, best, prices)
    if quiet < constants.LONGEST_WAIT * patience and _leaves_too_much(context, move, settled):
        return (scouted[0] if scouted and quiet % constants.SCOUT_EVERY == 1 else greedy), course
    return move, settled


def _leaves_too_much(context: Context, move: Move, settled: Course) -> bool:
    """A noisy limit's back-off shrinks too slowly for any one move to be worth much, and may still cost a lot."""
    left, gained = settled.gain_left or 0.0, clear_gain(context.surrogate, move.x)
    return left > max(constants.LEFT_SHARE * (gained + left), context.surrogate.noise[0])


def _with_progress_counted(
    context: Context, course: Course, search: Search, leader: Array, gain: float, noise: float
) -> Course:
    """Progress is one step that gains more than the noise, or several that do so between them."""
    space, cost_at = context.problem.space, search.subproblem.local
    mark = space.locate(course.progress_from)
    if gain > noise or (
        mark is not None and cost_at(mark).mean[0] - cost_at(leader).mean[0] > constants.PROGRESS * noise
    ):
        return course.but(moves_since_progress=0, progress_from=space.record(leader))
    # A step with no new measurement, as after a posted disturbance, has tried nothing.
    has_measured = int(context.problem.observations.ids.max()) > context.last_seen
    return course.but(
        moves_since_progress=course.moves_since_progress + has_measured,
        progress_from=course.progress_from or space.record(leader),
    )


def _is_cut_short(context: Context, move: Move) -> bool:
    """By the trust region or by max_move."""
    space, x = context.problem.space, move.x
    at_max_move = ((x >= space.upper - 1e-6) & (space.upper < space.ceiling)) | (
        (x <= space.lower + 1e-6) & (space.lower > space.floor)
    )
    return bool(at_max_move.any() or (move.solution is not None and move.solution.on_edge and not move.is_capped))
