"""What each measurement of a stretch gained over its baseline, at its own disturbances and prices.

The plant never runs at both points at once. So both are predicted by GPs that have seen the stretch and the plant's
earlier life, for the plant as it was at that time. What the two predictions have in common cancels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning.believing.belief import Belief
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.memory import Memory
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.constants import DEADBAND, EQUALITY_DEADBAND, SAME_POINT
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.readings import conditions_of
from app.optimizer.problem.room import Room
from app.optimizer.records import Measurement, Point, Situation
from app.optimizer.understanding import understand
from app.optimizer.valuing import constants
from app.optimizer.valuing.sums import Excess, Gains
from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement
from app.plant.switching.lineups import nearest_allowed
from app.plant.tuning import Tuning


@dataclass(frozen=True)
class Stretch:
    """Measurements under definitions that differ in nothing but prices, limits, bounds and the model."""

    measurements: Sequence[Measurement]
    definitions: Sequence[PlantDefinition]
    definition_of: NDArray[np.int64]  # for each measurement
    baselines: Sequence[Point | None]  # for each definition; None if its grade has none yet
    evidence: Sequence[Measurement]  # to learn from, oldest first, with ids that count in that order
    changes: Sequence[int]  # the first measurement after each known change in the plant


@np.errstate(all="ignore")
def gains(stretch: Stretch) -> Gains:
    statements = [Statement(definition) for definition in stretch.definitions]
    statement, count = statements[-1], len(stretch.measurements)
    ran = conditions_of(statement, stretch.measurements)
    would_have, is_credible = ran.copy(), np.zeros(count, dtype=bool)
    for number, (definition, own_statement) in enumerate(zip(stretch.definitions, statements, strict=True)):
        own = stretch.definition_of == number
        if (baseline := stretch.baselines[number]) is not None:
            would_have[own] = _at_the_baseline(own_statement, ran[own], baseline)
            is_credible[own] = _is_credible(definition, own_statement, ran[own], baseline)
            is_credible[own] &= _meets_the_equalities(own_statement, ran[own])
    has_moved = is_credible & (np.abs(ran - would_have)[:, : statement.inputs.size] > _same_point(statement)).any(
        axis=1
    )
    mean, group_of = np.where(is_credible, 0.0, np.nan), np.zeros(count, dtype=np.int64)
    moved = np.flatnonzero(has_moved)
    if not len(moved):
        return Gains(mean, group_of, np.zeros((1, 1)))

    pairs = np.array([ran[moved], would_have[moved]])
    objective = _Objective(statements, stretch.definition_of[moved])
    if statement.known[0]:
        mean[moved] = objective.gain(pairs, np.ones((*pairs.shape[:2], statement.outputs.size)))
        return Gains(mean, group_of, np.zeros((1, 1)))
    surrogate = _learn(stretch, pairs)
    if surrogate is None:
        return Gains(np.where(has_moved, np.nan, mean), group_of, np.zeros((1, 1)))

    past = _past_of([stretch.measurements[index] for index in moved.tolist()], stretch, surrogate.problem)
    outputs = np.array([_outputs(surrogate, side, past) for side in pairs])
    mean[moved] = objective.gain(pairs, outputs)
    groups = np.array_split(np.arange(len(moved)), min(len(moved), constants.GROUPS))
    for number, group in enumerate(groups, 1):  # the first is for those that are at the baseline
        group_of[moved[group]] = number
    middles = np.array([group[len(group) // 2] for group in groups])
    slopes = objective.only(middles).slopes(pairs[:, middles], outputs[:, middles], surrogate.problem.targets.index)
    covariance = _covariance(surrogate, pairs[:, middles], outputs[:, middles], slopes, past[middles])
    return Gains(mean, group_of, np.pad(constants.WIDENING**2 * np.nan_to_num(covariance), (1, 0)))


@np.errstate(all="ignore")
def excesses(stretch: Stretch, noise: Mapping[str, float]) -> list[Excess]:
    """For each limit under each definition. `noise` is that of one reading."""
    found = []
    for number, definition in enumerate(stretch.definitions):
        statement, own = Statement(definition), np.flatnonzero(stretch.definition_of == number)
        measurements = [stretch.measurements[index] for index in own.tolist()]
        values = statement.values(conditions_of(statement, measurements), _readings(statement, measurements))
        for name, limit in definition.constraints.items():
            rows = statement.rows_of(name)
            is_equality = statement.known[rows[0]] and statement.is_equality[rows[0]]
            deadband = EQUALITY_DEADBAND * statement.sizes[rows] if is_equality else DEADBAND * noise.get(name, 0.0)
            found.append(Excess(name, limit.averaged_over or 0.0, own, values[:, rows], deadband))
    return found


def _same_point(statement: Statement) -> Array:
    return SAME_POINT * (statement.upper - statement.lower) + 1e-12 * np.abs(statement.upper)


def _at_the_baseline(statement: Statement, ran: Array, baseline: Point) -> Array:
    """An input that the baseline lacks, or that is fixed, is where it ran."""
    count, inputs = statement.inputs.size, statement.units.zeroed(statement.inputs.flatten(baseline))
    is_ours = ~np.isnan(inputs) & (statement.upper > statement.lower)
    points = np.hstack([np.where(is_ours, inputs, ran[:, :count]), ran[:, count:]])
    if statement.is_equality.any():
        # As when a demand has changed: the nearest point that meets it is what an operator would have run.
        is_off = np.abs(statement.known_values(points)) > constants.ROUNDED * statement.sizes
        for index in np.flatnonzero(is_off[:, statement.is_equality].any(axis=1)).tolist():
            points[index, :count] = nearest_allowed(statement, points[index, count:], points[index, :count])
    return points


def _is_credible(definition: PlantDefinition, statement: Statement, ran: Array, baseline: Point) -> NDArray[np.bool_]:
    count, (lowest, highest) = statement.inputs.size, statement.valid_inputs
    inputs, usual = ran[:, :count], statement.inputs.flatten(baseline)
    lower, upper = np.fmin(statement.lower, usual), np.fmax(statement.upper, usual)
    is_near = (np.abs(inputs - np.clip(inputs, lower, upper)) <= constants.OUTSIDE * (upper - lower)) | (lower == upper)
    ends = np.reshape([spec.valid.ends for spec in definition.disturbances.values()], (-1, 2)).T
    is_valid = (ran >= np.append(lowest, ends[0])) & (ran <= np.append(highest, ends[1]))
    is_stopped = statement.units.may_stop & (inputs == 0)
    is_valid[:, :count] |= is_stopped
    return np.asarray((is_near | is_stopped).all(axis=1) & is_valid.all(axis=1))


def _meets_the_equalities(statement: Statement, ran: Array) -> NDArray[np.bool_]:
    """What is saved by falling short of a demand, as in a trip, is no gain."""
    if not statement.is_equality.any():
        return np.ones(len(ran), dtype=bool)
    is_missed = statement.known_values(ran) > EQUALITY_DEADBAND * statement.sizes
    return np.asarray(~is_missed[:, statement.is_equality].any(axis=1))


def _readings(statement: Statement, measurements: Sequence[Measurement]) -> Array:
    outputs, (lowest, highest) = statement.outputs.table(m.outputs for m in measurements), statement.valid_outputs
    return np.where((outputs >= lowest) & (outputs <= highest), outputs, np.nan)


def _learn(stretch: Stretch, pairs: Array) -> Surrogate | None:
    """With the default way of learning, whatever the plant's tuning. None if some output has never been read."""
    last = stretch.definitions[-1]
    tuning = Tuning(use_model=last.tuning.use_model, noise=last.tuning.noise)
    definition = last.model_copy(update={"constraints": {}, "tuning": tuning})
    plant = compile_plant(definition)
    statement, ran = plant.statement, conditions_of(plant.statement, stretch.evidence)
    pairs_of_terms = zip(stretch.definitions, stretch.baselines, strict=True)
    is_credible = np.any(
        [_is_credible(each, Statement(each), ran, point or {}) for each, point in pairs_of_terms], axis=0
    )
    readings = _readings(statement, stretch.evidence)
    evidence = [
        replace(measurement, outputs=statement.outputs.split(outputs))
        for measurement, outputs, is_kept in zip(stretch.evidence, readings.tolist(), is_credible, strict=True)
        if is_kept
    ]
    if not evidence:
        return None
    problem = Problem(definition, plant, evidence, Situation(), Room.of(statement))
    ids = [measurement.id for measurement in evidence]
    changes = sorted({next(i for i in ids if i >= first) for first in stretch.changes if ids[0] < first <= ids[-1]})
    memory = replace(Memory.read({}), belief=Belief(changes=[[first] for first in changes]))
    for trial in (problem, problem.without_model()):
        if len(trial.observations) and not trial.targets.lack_a_reading(trial.observations.values):
            surrogate = understand(trial, memory, np.random.default_rng(0)).surrogate
            if np.isfinite(
                surrogate.problem.nominal.values(pairs[:, :: 1 + pairs.shape[1] // 20].reshape(-1, pairs.shape[2]))
            ).all():
                return surrogate
    return None


def _past_of(measurements: Sequence[Measurement], stretch: Stretch, problem: Problem) -> Moments:
    """When each was, as seen from the end of the evidence."""
    ids, known = np.array([m.id for m in measurements]), problem.observations
    changes = [change for change in stretch.changes if known.ids[0] < change <= known.ids[-1]]
    next_known = np.minimum(np.searchsorted(known.ids, ids), len(known) - 1)
    return Moments(
        *problem.clock.place(measurements), known.changes_since[next_known].T + np.less.outer(ids, changes).sum(axis=1)
    )


def _seen(surrogate: Surrogate, conditions: Array) -> tuple[Array, Array]:
    """The features, and the model's targets on their scales."""
    problem = surrogate.problem
    model = problem.nominal.values(conditions)[:, problem.targets.index]
    return problem.space.features(conditions), surrogate.correction.warp(model)


def _outputs(surrogate: Surrogate, conditions: Array, past: Moments) -> Array:
    correction, problem = surrogate.correction, surrogate.problem
    outputs = np.ones((len(conditions), problem.statement.outputs.size))
    for first in range(0, len(conditions), constants.POINTS_AT_ONCE):
        part = slice(first, first + constants.POINTS_AT_ONCE)
        mean = correction.predict(*_seen(surrogate, conditions[part]), past[part])[0]
        outputs[part, problem.targets.index] = correction.warp.undo(mean)
    return outputs


def _covariance(surrogate: Surrogate, pairs: Array, outputs: Array, slopes: Array, past: Moments) -> Array:
    """Of the gains (g, g), from that of the targets at both ends of each pair. `slopes` is (2, g, targets)."""
    correction, count = surrogate.correction, pairs.shape[1]
    both_ends = past[np.tile(np.arange(count), 2)]
    of_targets = correction.covariance(*_seen(surrogate, np.vstack(list(pairs))), both_ends)
    stretch = correction.warp.stretch(outputs[:, :, surrogate.problem.targets.index])
    effects = np.vstack(list(slopes * stretch)).T
    return (
        (effects[:, :, None] * of_targets * effects[:, None]).sum(axis=0).reshape(2, count, 2, count).sum(axis=(0, 2))
    )


class _Objective:
    """Each pair's, under its own definition. Arrays begin with an axis of two: as run, and at the baseline."""

    def __init__(self, statements: Sequence[Statement], statement_of: NDArray[np.int64]) -> None:
        self._statements, self._statement_of = statements, statement_of

    def only(self, pairs: NDArray[np.int64]) -> "_Objective":
        return _Objective(self._statements, self._statement_of[pairs])

    def gain(self, pairs: Array, outputs: Array) -> Array:
        costs = self._costs(pairs, outputs)
        return costs[1] - costs[0]

    def slopes(self, pairs: Array, outputs: Array, targets: NDArray[np.int64]) -> Array:
        """Of the gain by each target at either end."""
        steps = 1e-6 * np.abs(outputs[:, :, targets]) + 1e-12
        nudged = outputs + np.moveaxis(steps, 2, 0)[..., None] * np.eye(outputs.shape[2])[targets, None, None]
        rises = np.stack([self._costs(pairs, each) for each in nudged], axis=2) - self._costs(pairs, outputs)[..., None]
        return rises / steps * np.array([-1.0, 1.0])[:, None, None]

    def _costs(self, pairs: Array, outputs: Array) -> Array:
        costs = np.empty(pairs.shape[:2])
        for number in np.unique(self._statement_of).tolist():
            own = self._statement_of == number
            values = self._statements[number].values(np.vstack(list(pairs[:, own])), np.vstack(list(outputs[:, own])))
            costs[:, own] = values[:, 0].reshape(2, -1)
        return costs
