"""Limits on a rolling mean. A window is cut into slots, and a reading into the inputs' part and the rest.

The rest, such as a daily load, is expected to repeat the last window, plus a fading share of how it has changed since.
If the plant goes to x and stays, the rolling mean t slots from now is

    (the readings still in the window  +  the rest over t  +  t * the inputs' part at x) / SLOTS

The t at which that comes nearest the limit decides.
"""

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.constants import BLOCK, SLOTS
from app.optimizer.learning.surrogate import Allowance, Surrogate
from app.optimizer.problem.observations import Observations
from app.plant.layout import Array
from app.plant.paths import TIME_CONSTANTS
from app.plant.rolling import Trace

_AHEAD = np.arange(1, SLOTS + 1)


def for_the_rolling_means(surrogate: Surrogate, trusted: Observations, backoff: Array) -> Allowance:
    """With it, a row's prediction times its `share` is that of the rolling mean."""
    problem, space = surrogate.problem, surrogate.problem.space
    places, count = problem.places_of(trusted.ids), problem.statement.inputs.size
    seconds = problem.clock.seconds[places]
    readings = np.where(problem.rows_unread(trusted.ids, np.isnan(trusted.values)), np.nan, problem.values[places])
    # A disturbance that was posted after the latest reading is thereby taken to last.
    conditions = space.conditions(trusted.features[:, : space.size])
    conditions[:, count:] = problem.latest_conditions[count:]
    conditions[:, space.free[space.loads]] = space.conditions_at(trusted.features)[:, space.free[space.loads]]
    by_inputs, sd = surrogate.predict_under(conditions)
    by_inputs[problem.statement.resting_rows(conditions)] = np.nan
    lag = problem.is_on_the_move * problem.settling * problem.definition.steady_state.step / TIME_CONSTANTS

    shift, variance, share = np.zeros(len(backoff)), np.zeros(len(backoff)), np.ones(len(backoff))
    for row in np.flatnonzero(problem.windows).tolist():
        window, rest = float(problem.windows[row]), readings[:, row] - by_inputs[:, row]
        slot = window / SLOTS
        ends = problem.clock.now - slot * np.arange(2 * SLOTS)[::-1]
        moved, left = (Trace(seconds, each, window).means(ends - slot, ends) for each in (by_inputs[:, row], rest))
        read = np.count_nonzero(~np.isnan(rest) & (seconds > problem.clock.now - window))
        noise = surrogate.noise[row] ** 2 * max(np.count_nonzero(~np.isnan(left[-SLOTS:])), 1) / max(read, 1)
        late = min(lag / slot, SLOTS / 2)

        arrived = _AHEAD - late
        sums = _sums_ahead(moved, left, noise) + late * np.nan_to_num(by_inputs[-1, row])
        shifts, variances = sums / arrived, (_unforeseen(left) + SLOTS * noise) / arrived**2
        soonest = min(max(BLOCK, TIME_CONSTANTS * late, problem.clock.interval / slot), SLOTS)
        worst = shifts + backoff[row] * np.sqrt(np.nan_to_num(sd[-1, row]) ** 2 + variances)
        deciding = np.argmax(np.where(soonest <= _AHEAD, worst, -np.inf))
        shift[row], variance[row], share[row] = shifts[deciding], variances[deciding], arrived[deciding] / SLOTS
    return Allowance(shift, variance, share=share)


def _sums_ahead(by_inputs: Array, rest: Array, noise: float) -> Array:
    """For each t, all of the window's sum but the part of the inputs to come. `noise` is a slot's variance."""
    known = np.flatnonzero(~np.isnan(rest))
    if not len(known):
        return np.zeros(SLOTS)
    rest = np.where(np.arange(len(rest)) > known[-1], rest[known[-1]], rest)  # until the lab's next result
    rest = np.where(np.isnan(rest), rest[known[-SLOTS:]].mean(), rest)
    # A time with no readings leaves neither room nor debt.
    past = np.nan_to_num(by_inputs + rest)[-SLOTS:]
    change = rest[-1] - rest[-1 - SLOTS]
    change *= change**2 / (change**2 + constants.PLAIN_CHANGE**2 * 2 * noise + 1e-300)
    to_come = rest[-SLOTS:] + change * np.exp(-_AHEAD / constants.FADING_CHANGE)
    return np.asarray(past.sum() - np.cumsum(past) + np.cumsum(to_come))


def _unforeseen(rest: Array) -> float:
    """The variance of a block's sum, foreseen by the block before or by that a window ago, whichever does better."""
    blocks = rest.reshape(-1, BLOCK).sum(axis=1)
    errors = [blocks[apart:] - blocks[:-apart] for apart in (1, SLOTS // BLOCK)]
    squares = [np.square(each[~np.isnan(each)]) for each in errors]
    return min((float(each.mean()) for least, each in enumerate(squares, 1) if len(each) >= least), default=0.0)
