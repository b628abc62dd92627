"""Of the safe moves, the one with the least total:

    its cost now  +  horizon * the best cost that is expected once it has been read  +  the cost of moving

Staying is one of them. When it wins, and nothing better is in sight, the search has converged.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.rule import move_cost
from app.optimizer.choosing.rule.aim import Aim
from app.optimizer.choosing.rule.on_the_way import slowed
from app.optimizer.choosing.rule.options import CENTER, STAY, Options
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


def choose(context: Context, course: Course, search: Search, safe: Solution, center: Array) -> tuple[Move, Course]:
    """`safe` is the acquisition's best point within the risk, and `center` the best that has been measured."""
    aim = Aim.near(search, safe.x, center)
    course = move_cost.after_progress(context, course, center, aim.noise_as_cost)
    options = Options.around(context, search, safe, aim, center, _standing(context, course))
    # The GPs are taken at their word while gains keep coming, and again once the plant has come to rest.
    has_converged = course.settled_at is not None
    is_wary = (
        course.quiet < move_cost.patience(context.problem) if has_converged else course.quiet >= constants.WARY_AFTER
    )
    move = _best_of(options.doubting_unseen_slopes() if is_wary else options, course, safe)
    if move.purpose is Purpose.STAY and not (is_wary or has_converged):
        move = _best_of(options.doubting_unseen_slopes(), course, safe)
    if move.inputs is None and (x := slowed(context, search, safe, options.x[STAY], move.x)) is not None:
        move = replace(move, x=x, is_slowed=True)
    return move, move_cost.after_choosing(context, course, move)


def _best_of(options: Options, course: Course, safe: Solution) -> Move:
    search, aim, standing = options.search, options.worth.aim, options.standing
    move = Move.to(safe, search, "optimizing", Purpose.IMPROVE)
    if not options.is_safe.any() or np.isinf(options.worth.staying_costs.min()):
        return move  # the guard finds a setpoint near it

    ordinary, has_converged = move_cost.of_an_ordinary_move(aim, course), course.settled_at is not None
    later = _best_once_read(options)
    may_rest = has_converged or options.cost[STAY] - later[STAY] < ordinary
    now = options.cost + ordinary * move_cost.multiples(options, has_converged=has_converged, may_rest=may_rest)
    total = now + search.problem.tuning.horizon * (later - later.min())
    chosen = _least(total, options.is_open)

    if chosen == STAY and may_rest:
        rest = Move.to(aim.solution, aim.search, "converged", Purpose.STAY)
        return replace(
            rest, x=options.x[STAY], inputs=standing, gain_left=options.worth.gain_left(STAY, constants.HOPE)
        )
    is_capped = not options.is_open[_least(total, options.is_safe)]
    move = replace(move, x=options.x[chosen], inputs=standing if chosen == STAY else None, is_capped=is_capped)
    cheapest = _least(now, options.is_open)
    if has_converged and not options.is_safe[STAY] and chosen == cheapest:
        given_up = abs(options.cost[chosen] - options.cost[STAY])
        return replace(move, is_a_nudge=bool(given_up < constants.LOSS_IN_NOISE * aim.noise_as_cost))
    if chosen == STAY or _is_a_test(options, chosen, cheapest, ordinary):
        return replace(move, purpose=Purpose.TEST, tested=options.worth.taught_most(chosen))
    return move


def _best_once_read(options: Options) -> Array:
    tuning, worth = options.search.problem.tuning, options.worth
    if tuning.acquisition == "none":
        return np.full(len(options.x), worth.staying_costs.min())
    return worth.best_once_read(tuning.lcb_weight if tuning.acquisition == "lcb" else 1.0)


def _is_a_test(options: Options, chosen: int, cheapest: int, margin: float) -> bool:
    """Whether it wins more by what it teaches than by what it earns."""
    cost = options.cost
    on_offer = cost[CENTER] - cost[cheapest]
    gains_nothing = options.is_safe[STAY] and cost[chosen] > cost[STAY] - margin
    return bool(gains_nothing or cost[chosen] - cost[cheapest] > max(on_offer / 2, margin))


def _least(values: Array, among: NDArray[np.bool_]) -> int:
    return int(np.argmin(np.where(among, values, np.inf)))


def _standing(context: Context, course: Course) -> Array | None:
    """The setpoint that stands, if it may be served again."""
    space, record = context.problem.space, course.settled_at or context.last_setpoint
    inputs = None if record is None else space.inputs_of(record, None)
    if inputs is None:
        return None
    inputs = np.where(np.isnan(space.room.pinned_at), inputs, space.lowest)
    return inputs if np.array_equal(space.admissible(inputs), inputs) else None
