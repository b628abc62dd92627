"""The guard's rules that need the GPs. Whatever a policy has chosen passes through here."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Choice, Move, Purpose
from app.optimizer.records import Status
from app.plant.layout import Array

TOLERANCE = 1.02
"""On the share of the risk that a move takes, for the solver's sake."""
SMALL_MOVE, SMALL_EFFECT = 0.002, 0.05
"""A move within these shares of each range, and of the noise of the cost and each limit, is too small to matter."""
EXEMPT = (Purpose.PROBE, Purpose.WAIT_FOR_READING, Purpose.ALL_REJECTED)
"""With nothing known yet, or nothing else allowed, there is no better point to choose."""


def within_risk(context: Context, choice: Choice) -> Choice:
    """The choice if it is safe enough. Otherwise the best reachable point that is, or else the safest."""
    move, budget = choice.move, context.budget
    if not budget.is_shared or move.purpose in EXEMPT:
        return choice
    local = move.solution.local if move.solution is not None and move.solution.x is move.x else None
    mean, sd = (local.mean, local.sd) if local else (part[0] for part in context.surrogate.predict(move.x[None]))
    if not budget.spent(mean, sd) > TOLERANCE:
        return choice
    is_blind = move.purpose is Purpose.KEEP
    if (is_blind or move.purpose is Purpose.RECHECK) and not (mean * context.problem.limits.is_learned > sd).any():
        return choice  # doubt that grows for want of readings is no reason to move without them
    if move.purpose in (Purpose.RECOVER, Purpose.LEAST_RISK) and not _is_cut_off(context, move):
        return replace(choice, move=replace(move, status="recovering"))

    # Within a max_move there is no need for a trust region, and the safe side may lie beyond it.
    space = context.problem.space
    reach = float(np.linalg.norm(space.upper - space.lower))
    radius = reach if np.isfinite(context.problem.statement.max_move[space.free]).all() else choice.region.radius
    center = np.clip(move.x, space.lower, space.upper)
    search = context.search(center, max(radius, 1e-6), 1.0)
    course = choice.course.but(settled_at=None)
    if not is_blind:
        cost = search.cost()
        search, found, _ = search.within_risk(cost, search.solve(cost, center, context.problem.position))
        if found.feasible:
            status: Status = "holding" if move.purpose is Purpose.RETREAT else "optimizing"
            return replace(choice, move=Move.to(found, search, status, Purpose.IMPROVE), course=course)
    purpose = Purpose.LEAST_RISK if context.known.feasible.any() else Purpose.RECOVER
    return replace(choice, move=Move.to(search.safest(), search, "recovering", purpose), course=course)


def _is_cut_off(context: Context, move: Move) -> bool:
    """Whether the trust region kept the search from points that max_move allows."""
    limited = np.isfinite(context.problem.statement.max_move[context.problem.space.free]).all()
    return bool(limited and move.solution is not None and move.solution.on_edge)


def setpoint_of(context: Context, move: Move) -> Array:
    """What to ask of the DCS for this move."""
    if move.inputs is not None:
        return move.inputs
    space = context.problem.space
    wanted = space.setpoint_for(move.x)
    return _unless_too_small(context, _on_the_grid(context, move, wanted) if space.has_grid else wanted)


def as_served(context: Context, choice: Choice, inputs: Array) -> Choice:
    """With the status `recovering` if no point of the grid was within the risk."""
    space, budget = context.problem.space, context.budget
    if not space.has_grid or not budget.is_shared or choice.move.status not in ("optimizing", "converged"):
        return choice
    is_too_risky = budget.spent(*context.surrogate.predict(space.reached_by(inputs[None])))[0] > TOLERANCE
    move = replace(choice.move, status="recovering", purpose=Purpose.LEAST_RISK)
    return replace(choice, move=move) if is_too_risky else choice


def _on_the_grid(context: Context, move: Move, inputs: Array) -> Array:
    """Of the setpoints that a DCS can hold on the way to `inputs`, the nearest within the risk, or else the safest."""
    space = context.problem.space
    here = inputs if space.position is None else space.position - space.room.offset
    points = np.vstack([space.grid_points_near(here + share * (inputs - here)) for share in (1, 0.5, 0)])
    if len(points) < 2:
        return inputs
    x = space.reached_by(points)
    spent = np.nan_to_num(context.budget.spent(*context.surrogate.predict(x)), nan=np.inf)
    spent = np.maximum(spent, 1.0) if context.budget.is_shared and move.purpose is not Purpose.PROBE else 0 * spent
    return points[np.lexsort((spent, context.keep_out.covers(x)))[0]]


def _unless_too_small(context: Context, inputs: Array) -> Array:
    """The standing setpoint, in place of one that nobody could tell from it."""
    problem, space, surrogate = context.problem, context.problem.space, context.surrogate
    standing = None if context.last_setpoint is None else space.inputs_of(context.last_setpoint, None)
    if standing is None or problem.tuning.acceptance == "ratio":
        return inputs
    shift = np.abs(standing - inputs)[space.free] / space.span
    if not 0 < shift.max() <= SMALL_MOVE or not np.array_equal(space.admissible(standing), standing):
        return inputs
    mean, sd = surrogate.predict(space.reached_by(np.array([standing, inputs])))
    noise = np.where(problem.statement.known, np.inf, surrogate.noise)
    noise[0] = min(noise[0], 0.01 * surrogate.steepness[0])
    spent = context.budget.spent(mean, sd)
    is_felt = (np.abs(mean[0] - mean[1]) > SMALL_EFFECT * noise).any()
    return inputs if is_felt or spent[0] > max(spent[1], 1.0) else standing


def with_trials(context: Context, inputs: Array) -> Array:
    """With a nudge on a stuck input, since only a change of setpoint shows that it has been freed.

    The setpoint is then safe whether or not the input follows. Both ways and all such inputs take turns.
    """
    space = context.problem.space
    stuck = np.flatnonzero(space.room.trial)
    if not len(stuck) or context.problem.definition.mode != "auto" or context.blind is not None:
        return inputs
    index, turn = stuck[context.move_number // 2 % len(stuck)], (-1) ** context.move_number
    trials = np.tile(inputs, (3, 1))
    trials[1:, index] += turn * np.array([1, -1]) * space.room.trial[index]
    trials[1:] = [space.admissible_if_freed(trial, np.arange(len(inputs)) == index) for trial in trials[1:]]
    spent = context.budget.spent(*context.surrogate.predict(space.reached_by(trials)))
    is_usable = (spent <= max(spent[0], 1.0)) & (np.abs(trials[:, index] - inputs[index]) > space.room.trial[index] / 2)
    return trials[np.argmax(is_usable)]
