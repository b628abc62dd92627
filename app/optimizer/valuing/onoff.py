"""An on/off test: what it would be worth beforehand, and what its readings show afterwards."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from app.optimizer.valuing.accounts import accounts_of
from app.optimizer.valuing.gains import has_moved, hindsight_of_the_objective, targets_at
from app.optimizer.valuing.hindsight import Hindsight
from app.optimizer.valuing.objective import Objective
from app.optimizer.valuing.runs import Runs
from app.optimizer.valuing.stretch import Stretch, readings_of
from app.optimizer.valuing.sums import Prospect, SpellReadings, Spells
from app.plant.layout import Array


@np.errstate(all="ignore")
def prospect_of(stretch: Stretch, spells: Spells) -> Prospect | None:
    """If the plant went on as at the stretch's last measurement. None if that is at the baseline, or has no value."""
    statement, last, count = stretch.statements[-1], len(stretch.measurements) - 1, len(spells.ahead)
    if not (stretch.can_be_valued[last] and has_moved(stretch)[last]):
        return None
    points = np.array([stretch.ran[last], stretch.at_the_baseline[last]])
    inputs, objective = points[:, : statement.inputs.size], Objective(stretch, np.full(2 * count, last))
    is_switched = np.not_equal(*statement.units.running(inputs))
    moves = np.ceil(np.abs(inputs[0] - inputs[1]) / statement.max_move)[~is_switched].max(initial=1)
    way = int(moves + is_switched.sum()), float(statement.units.start_cost[is_switched].sum())
    signs, conditions = np.repeat([-1 / count, 1 / count], count), np.repeat(points, count, axis=0)
    if statement.known[0]:
        return Prospect(signs @ objective.costs(conditions, np.ones((2 * count, statement.outputs.size))), 0, 0, *way)
    hindsight = hindsight_of_the_objective(stretch, points)
    if hindsight is None:
        return None

    accounts = accounts_of(hindsight, stretch.moved_by_hand)
    runs = replace(_to_come(stretch, hindsight, np.tile(spells.ahead, 2), spells.interval), conditions=conditions)
    targets = targets_at(hindsight, accounts, runs)
    effects, covariance = (
        objective.slopes(hindsight, runs, targets) * signs,
        accounts.covariance(hindsight.question(runs)),
    )
    problem = hindsight.problem
    share_read = (~np.isnan(problem.observations.values)).mean(axis=0)
    readings = np.maximum(share_read, 1e-9) * spells.length / spells.interval
    noise = np.square(accounts.accounts[0].correction.noise(problem.latest_readings)) / readings

    def sd_once_read(places: NDArray[np.int64]) -> float:
        """Of the mean gain over the spells, when each has been read at one of its two points."""
        shown = np.einsum("mpq,mq->mp", covariance[:, places], effects)
        among = covariance[:, places][:, :, places] + noise[:, None, None] * np.eye(count)
        learned = np.vecdot(shown, np.linalg.solve(among, shown[:, :, None])[:, :, 0])
        return max(float(np.einsum("mp,mpq,mq->", effects, covariance, effects) - learned.sum()), 0.0) ** 0.5

    gain, as_it_is = signs @ objective.costs(conditions, hindsight.outputs(targets)), np.arange(count)
    return Prospect(gain, sd_once_read(as_it_is), sd_once_read(as_it_is + count * spells.is_off), *way)


def _to_come(stretch: Stretch, hindsight: Hindsight, ahead: Array, interval: float) -> Runs:
    """At rest, so many seconds after the last measurement."""
    last, clock = stretch.measurements[-1], hindsight.problem.clock
    times = [last.time and last.time + timedelta(seconds=seconds) for seconds in ahead.tolist()]
    runs = Runs.of([replace(last, time=time, path=None) for time in times], hindsight.problem)
    return replace(runs, age=-ahead / np.nan_to_num(clock.interval, nan=interval))


@np.errstate(all="ignore")
def readings_in_spells(stretch: Stretch) -> SpellReadings:
    """The GPs say only what the disturbances do to the baseline. All change over time is left in the readings."""
    statement, count = stretch.statements[-1], len(stretch.measurements)
    objective, inputs = Objective(stretch, np.arange(count)), statement.inputs.size
    at_the_baseline, usual = stretch.at_the_baseline, np.ones((count, statement.outputs.size))
    ran = stretch.ran
    if not statement.known[0] and (hindsight := hindsight_of_the_objective(stretch, at_the_baseline)) is not None:
        runs = Runs.of(stretch.measurements, hindsight.problem)
        instead = runs.instead_at(at_the_baseline, np.zeros((count, inputs))).all_at_the_end()
        usual = hindsight.outputs(targets_at(hindsight, accounts_of(hindsight, stretch.moved_by_hand), instead))
        ran, at_the_baseline = runs.mean_conditions, instead.mean_conditions
    elif not statement.known[0]:
        usual *= np.nan
    gains = objective.costs(at_the_baseline, usual) - objective.costs(ran, readings_of(statement, stretch.measurements))
    is_used = stretch.can_be_valued & ~np.isin([m.id for m in stretch.measurements], stretch.flagged)
    offsets = (stretch.ran - stretch.at_the_baseline)[:, :inputs] / (statement.upper - statement.lower)
    offsets = np.where(statement.upper > statement.lower, offsets, 0.0)
    return SpellReadings(np.where(is_used, gains, np.nan), np.where(stretch.can_be_valued[:, None], offsets, np.nan))
