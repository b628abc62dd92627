"""The setpoint that makes a switch. The other units take up the load, within their `max_move` if they can."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.recovery import recover
from app.optimizer.choosing.rule.sight import sight
from app.optimizer.problem.space import Space
from app.optimizer.search.search import toward
from app.plant.layout import Array
from app.plant.switching.units import Flags


def by_choice(entered: Context, wanted: Array, radius: float) -> Move | None:
    """`entered` has the new line-up. None unless the move is within `max_move` and the risk."""
    space = entered.problem.space
    center = _in_one_move(space, _on_the_way(entered, wanted, radius))
    if center is None:
        return None
    move = _near(entered, center, radius)
    if move is None or not space.has_grid:
        return move
    x = space.reached_by(space.admissible(space.setpoint_for(move.x)))
    return replace(move, x=x) if _is_safe(entered, x) or not entered.budget.is_shared else None


def for_a_limit(entered: Context, wanted: Array, radius: float) -> Move:
    """As safe as can be. A constraint on the inputs comes before `max_move`, as it does at any other move."""
    space, on_the_way = entered.problem.space, _on_the_way(entered, wanted, radius)
    center = _in_one_move(space, on_the_way)
    if center is None:
        inputs = space.admissible(on_the_way)
        return Move(space.reached_by(inputs), "optimizing", Purpose.SWITCH, inputs=inputs, given_up=~space.kept)
    return _near(entered, center, radius) or recover(entered, entered.search(center, radius, 1.0))


def making_way(context: Context, running: Flags) -> Move | None:
    """Toward the least load of the units that are to stop. None once they are there."""
    problem, space = context.problem, context.problem.space
    lowest, highest = space.unscale(space.floor), space.unscale(space.ceiling)
    here = space.unscale(np.clip(problem.position, space.floor, space.ceiling))
    unloaded = space.known_region.nearest(here, lowest, np.where(running, highest, lowest))
    if unloaded is None or (here - unloaded <= constants.UNLOADED * problem.statement.max_move)[~running].all():
        return None
    x = toward(problem, space.scale(unloaded))
    return Move(x, "optimizing", Purpose.MAKE_WAY) if _is_safe(context, x) else None


def past_max_move(entered: Context, wanted: Array, radius: float) -> Move | None:
    """If the other units cannot take up the load within their `max_move`, they pass it by as little as they can."""
    space, on_the_way = entered.problem.space, _on_the_way(entered, wanted, radius)
    if _in_one_move(space, on_the_way) is not None:
        return None
    inputs = space.admissible(on_the_way)
    is_a_load = space.statement.units.may_stop
    lowest, highest = np.where(is_a_load, space.room.ends, [space.lowest, space.highest])
    is_allowed = space.known_region.contains(inputs) and ((lowest <= inputs) & (inputs <= highest)).all()
    x = space.reached_by(inputs)
    return Move(x, "optimizing", Purpose.SWITCH, inputs=inputs) if is_allowed and _is_safe(entered, x) else None


def _is_safe(context: Context, x: Array) -> bool:
    return bool(context.budget.spent(*context.surrogate.predict(x[None]))[0] <= constants.RISK_TOLERANCE)


def _on_the_way(entered: Context, wanted: Array, radius: float) -> Array:
    """The units go straight to their loads, if their limits can be foreseen. Other inputs move as in any step."""
    problem, space = entered.problem, entered.problem.space
    units, reach = problem.statement.units, sight(entered)
    ran = units.running(problem.origin_inputs if space.position is None else space.position)
    goes_straight = ((ran != space.running) | (units.is_unit & np.isinf(reach)))[space.free]
    way = (wanted - problem.position) * ~goes_straight
    way *= min(1.0, min(radius, reach) / (np.linalg.norm(way) + 1e-300))
    x = np.where(goes_straight, wanted, problem.position + way)
    return space.setpoint_for(np.clip(x, space.floor, space.ceiling))


def _in_one_move(space: Space, inputs: Array) -> Array | None:
    allowed = space.known_region.nearest(inputs, space.lowest, space.highest)
    return None if allowed is None else np.clip(space.reached_by(allowed), space.lower, space.upper)


def _near(entered: Context, center: Array, radius: float) -> Move | None:
    """The best point within the risk: right there if there is one, since the plan may lead where least is known."""
    for within in (constants.NEAR_A_PLAN, min(radius, sight(entered))):
        search = entered.search(center, within, 1.0)
        cost = search.cost()
        search, found, _ = search.within_risk(cost, search.solve(cost, search.anchor))
        if found.feasible:
            return Move(found.x, "optimizing", Purpose.SWITCH)
    return None
