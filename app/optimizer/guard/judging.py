"""The guard's rules that need the GPs. Whatever a policy has chosen passes through here."""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Choice, Move, Purpose
from app.optimizer.choosing.recovery import recover
from app.optimizer.guard import constants
from app.optimizer.guard.holding import allowed
from app.plant.layout import Array

STANDSTILLS = (Purpose.WAIT_FOR_READING, Purpose.ALL_REJECTED)
"""With nothing known yet, or nothing else allowed, there is no other point to choose."""
RECOVERIES = (Purpose.RECOVER, Purpose.LEAST_RISK)


def judge(context: Context, choice: Choice) -> tuple[Choice, Array]:
    """The choice that may be served, and its setpoint. What is judged is the setpoint as the DCS will get it."""
    move = choice.move
    inputs = _setpoint_of(context, move)
    is_safe = _is_safe(context, move, inputs)
    if not is_safe and (move.purpose not in RECOVERIES or _is_cut_off(context, move)):
        move = _safer_than(context, choice)
        choice, inputs = replace(choice, course=choice.course.but(settled_at=None)), _setpoint_of(context, move)
        is_safe = _is_safe(context, move, inputs)
    if not is_safe:
        move = replace(
            move, status="recovering", purpose=move.purpose if move.purpose in RECOVERIES else Purpose.LEAST_RISK
        )
    elif move.purpose is Purpose.LEAST_RISK and move.given_up is None:
        move = replace(move, status="optimizing")
    if context.problem.rejected.covers(move.x):
        move = Move(context.problem.position, "holding", Purpose.ALL_REJECTED, inputs=context.problem.space.position)
        inputs = _setpoint_of(context, move)
    return replace(choice, move=move), inputs


def _is_safe(context: Context, move: Move, inputs: Array) -> bool:
    budget, problem = context.budget, context.problem
    if not budget.is_shared or move.purpose in STANDSTILLS:
        return True
    x = problem.space.reached_by(inputs)
    if context.fences.covers(x):
        return False
    mean, sd = context.surrogate.predict(x[None])
    if move.purpose is Purpose.PROBE:
        return bool(budget.may_probe(mean)[0])
    if move.purpose in (Purpose.KEEP, Purpose.AWAIT_CHANGE) and (mean * problem.limits.is_learned <= sd).all():
        return True  # doubt that grows for want of readings is no reason to move without them
    return bool(budget.spent(mean, sd, move.kept)[0] <= constants.TOLERANCE)


def _safer_than(context: Context, choice: Choice) -> Move:
    """The best reachable point that is within the risk, or else the way back to one."""
    move, region, space = choice.move, choice.region, context.problem.space
    if move.purpose is Purpose.RECHECK and (retreat := _retreat(context, choice)) is not None:
        return retreat
    center = np.clip(move.x, space.lower, space.upper)
    radius = max(region.radius, float(np.linalg.norm(center - region.center)))
    if _has_max_moves(context):  # then there is no need for a trust region, and the safe side may lie beyond it
        radius = float(np.linalg.norm(space.upper - space.lower))
    search = context.search(center, max(radius, 1e-6), 1.0)
    if move.purpose is not Purpose.KEEP:
        cost = search.cost()
        search, found, _ = search.within_risk(cost, search.solve(cost, center, context.problem.position, region.center))
        if found.feasible:
            return Move.to(found, search, "optimizing", Purpose.IMPROVE)
    return recover(context, search)


def _retreat(context: Context, choice: Choice) -> Move | None:
    """Back toward the best point that was measured as safe, and never onward past a reading in doubt."""
    search = choice.region.search(context, 1.0)
    search = search.within(max(float(np.linalg.norm(choice.move.x - search.anchor)), choice.region.smallest))
    cost = search.cost()
    search, found, _ = search.within_risk(cost, search.solve(cost, search.anchor))
    if not found.feasible:
        return None
    if context.has_bad_news:
        return Move.to(found, search, "holding", Purpose.RETREAT)
    return Move.to(found, search, "optimizing", Purpose.IMPROVE)


def _has_max_moves(context: Context) -> bool:
    return bool(np.isfinite(context.problem.statement.max_move[context.problem.space.free]).all())


def _is_cut_off(context: Context, move: Move) -> bool:
    """Whether the trust region kept the search from points that max_move allows."""
    return _has_max_moves(context) and move.solution is not None and move.solution.on_edge


def _setpoint_of(context: Context, move: Move) -> Array:
    """What to ask of the DCS for this move."""
    space, inputs = context.problem.space.keeping(move.kept), move.inputs
    if inputs is None:
        wanted = space.setpoint_for(move.x)
        inputs = _unless_too_small(context, move, _on_the_grid(context, move, wanted) if space.has_grid else wanted)
    return allowed(space, inputs, is_kept=move.purpose is Purpose.KEEP)


def _on_the_grid(context: Context, move: Move, inputs: Array) -> Array:
    """Of the setpoints that a DCS can hold on the way to `inputs`, the nearest within the risk, or else the safest."""
    space, budget = context.problem.space.keeping(move.kept), context.budget
    here = inputs if space.position is None else space.position - space.room.offset
    points = np.vstack([space.grid_points_near(here + share * (inputs - here)) for share in (1, 0.5, 0)])
    if len(points) < 2:
        return inputs
    x = space.reached_by(points)
    mean, sd = context.surrogate.predict(x)
    demerits = [np.isnan(mean[:, 0]), context.keep_out.covers(x)]  # the gravest first
    if budget.is_shared and move.purpose is not Purpose.PROBE:
        ranks = accumulate(space.limits.ranks, np.logical_or)
        demerits += [np.maximum(budget.spent(mean, sd, rows & move.kept), 1.0).round(2) for rows in ranks]
    return points[np.lexsort(demerits[::-1])[0]]


def _unless_too_small(context: Context, move: Move, inputs: Array) -> Array:
    """The standing setpoint, in place of one that nobody could tell from it."""
    problem, space, surrogate = context.problem, context.problem.space.keeping(move.kept), context.surrogate
    standing = None if context.last_setpoint is None else space.inputs_of(context.last_setpoint, None)
    if standing is None or problem.tuning.acceptance == "ratio":
        return inputs
    shift = np.abs(standing - inputs)[space.free] / space.span
    if not 0 < shift.max() <= constants.SMALL_MOVE or not np.array_equal(space.admissible(standing), standing):
        return inputs
    mean, sd = surrogate.predict(space.reached_by(np.array([standing, inputs])))
    noise = np.where(problem.statement.known, np.inf, surrogate.noise)
    noise[0] = min(noise[0], constants.LEAST_COST_NOISE * surrogate.steepness[0])
    spent = context.budget.spent(mean, sd, move.kept)
    is_felt = (np.abs(mean[0] - mean[1]) > constants.SMALL_EFFECT * noise).any()
    return inputs if is_felt or spent[0] > max(spent[1], 1.0) else standing


def with_trials(context: Context, move: Move, inputs: Array) -> Array:
    """With a nudge on a stuck input, since only a change of setpoint shows that it has been freed.

    The setpoint is then safe whether or not the input follows. Both ways and all such inputs take turns.
    """
    space = context.problem.space.keeping(move.kept)
    stuck = np.flatnonzero(space.room.trial)
    if not len(stuck) or context.problem.definition.mode != "auto" or context.blind is not None:
        return inputs
    index, turn = stuck[context.move_number // 2 % len(stuck)], (-1) ** context.move_number
    trials = np.tile(inputs, (3, 1))
    trials[1:, index] += turn * np.array([1, -1]) * space.room.trial[index]
    trials[1:] = [space.admissible_if_freed(trial, np.arange(len(inputs)) == index) for trial in trials[1:]]
    spent = context.budget.spent(*context.surrogate.predict(space.reached_by(trials)), move.kept)
    is_usable = (spent <= max(spent[0], 1.0)) & (np.abs(trials[:, index] - inputs[index]) > space.room.trial[index] / 2)
    return trials[np.argmax(is_usable)]
