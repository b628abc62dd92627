"""The switches that bring back the baseline's line-up, for a spell of an on/off test."""

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Switching
from app.optimizer.choosing.switching import entering
from app.optimizer.choosing.switching.finding import Found
from app.plant.switching.units import Flags


def toward_the_baseline(context: Context, free: Flags, radius: float) -> Found | None:
    """A start, a stop or one of each, among the units that are `free` to switch."""
    space, units = context.problem.space, context.problem.statement.units
    baseline = space.inputs_of(context.test_point or {}, space.position)
    if baseline is None:
        return None
    differs = free & (units.running(baseline) != space.running)
    starts, stops = (np.flatnonzero(differs & state).tolist() for state in (~space.running, space.running))
    for switched in [[each] for each in starts + stops] + [[start, stop] for start in starts for stop in stops]:
        running = space.running ^ np.isin(np.arange(len(differs)), switched)
        entered, switching = context.with_lineup(running), Switching(running, is_a_trial=True, is_for_a_test=True)
        wanted = entered.problem.space.scale(baseline)
        move = entering.by_choice(entered, wanted, radius) or entering.past_max_move(entered, wanted, radius)
        if move is not None:
            return Found(entered, move, switching)
    return None
