"""From a chosen move to the numbers that the DCS gets."""

from itertools import accumulate

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.guard import constants
from app.optimizer.guard.holding import allowed
from app.plant.layout import Array


def setpoint_of(context: Context, move: Move) -> Array:
    space, inputs = context.problem.space.keeping(move.kept), move.inputs
    if inputs is None:
        inputs = space.setpoint_for(move.x)
        if space.has_grid:
            inputs = _on_the_grid(context, move, inputs)
            space = space.keeping(space.kept & ~space.missed_at(inputs))
    return allowed(space, inputs, is_kept=move.purpose in (Purpose.KEEP, Purpose.WAIT))


def _on_the_grid(context: Context, move: Move, inputs: Array) -> Array:
    """Of the setpoints that a DCS can hold on the way to `inputs`, the nearest that keeps the most ranks."""
    space, budget = context.problem.space.keeping(move.kept), context.budget
    limits, known = space.limits, space.statement.known
    is_ranked = budget.is_shared and move.purpose is not Purpose.PROBE
    may_yield = is_ranked and (limits.may_give_way & known & move.kept).any()
    spaces = [space, space.keeping(~limits.may_give_way)] if may_yield else [space]
    here = inputs if space.position is None else space.position - space.room.offset
    ways = [here + share * (inputs - here) for share in (1, 0.5, 0)]
    points = np.vstack([each.grid_points_near(way) for each in spaces for way in ways])
    if len(points) < 2:
        return space.admissible(inputs)
    x = space.reached_by(points)
    mean, sd = context.surrogate.predict(x)
    misses = np.fmax(mean / context.surrogate.steepness, 0.0) * (known & limits.may_give_way)
    demerits = [np.isnan(mean[:, 0]), context.keep_out.covers(x)]  # the gravest first
    for rows in accumulate(limits.ranks, np.logical_or) if is_ranked else ():
        spent = budget.spent(mean, sd, rows & move.kept)
        demerits += [np.maximum(spent, 1.0).round(2), (misses @ (rows & move.kept)).round(6)]
    return points[np.lexsort(demerits[::-1])[0]]


def with_trials(context: Context, move: Move, inputs: Array) -> Array:
    """With a nudge on a stuck input, since only a change of setpoint shows that it has been freed.

    The setpoint is then safe whether or not the input follows. Both ways and all such inputs take turns.
    """
    space = context.problem.space.keeping(move.kept)
    stuck = np.flatnonzero(space.room.trial)
    is_held = context.blind is not None or move.purpose is Purpose.WAIT
    if not len(stuck) or context.problem.definition.mode != "auto" or is_held:
        return inputs
    number = context.move_number // (constants.READINGS_IN_A_TRIAL if context.problem.is_on_the_move else 1)
    index, turn = stuck[number // 2 % len(stuck)], (-1) ** number
    trials = np.tile(inputs, (3, 1))
    trials[1:, index] += turn * np.array([1, -1]) * space.room.trial[index]
    trials[1:] = [space.admissible_if_freed(trial, np.arange(len(inputs)) == index) for trial in trials[1:]]
    spent = context.budget.spent(*context.surrogate.predict(space.reached_by(trials)), move.kept)
    is_usable = (spent <= max(spent[0], 1.0)) & (np.abs(trials[:, index] - inputs[index]) > space.room.trial[index] / 2)
    return trials[np.argmax(is_usable)]
