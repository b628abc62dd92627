"""Everything that one step knows before it learns: the plant, the space of moves and the measurements."""

import copy
import hashlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.clock import Clock
from app.optimizer.problem.constants import PROVEN, STARTING, WAY_TIMES
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.problem.nominal import Nominal, Parameters
from app.optimizer.problem.observations import Observations, has_known_noise, known_noise, variance_of_rows
from app.optimizer.problem.paths import Paths
from app.optimizer.problem.readings import stated_noise_of
from app.optimizer.problem.room import Room
from app.optimizer.problem.space import Space
from app.optimizer.problem.targets import Targets
from app.optimizer.problem.tempo import Tempo
from app.optimizer.records import KnownChange, Measurement, Point, Situation
from app.plant.compiled import CompiledPlant
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.limits import MAX_MAGNITUDE
from app.plant.paths import STEPS_TO_SETTLE
from app.plant.rolling import rolling_means
from app.plant.switching.units import Flags


def fingerprint(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()


class Problem:
    """`origin` is where the plant started. `center` and `given_up` are the last step's region and missed limits.

    `settling_time` is that of the plain lag which fits the outputs best, in seconds.
    """

    def __init__(
        self,
        definition: PlantDefinition,
        plant: CompiledPlant,
        measurements: Sequence[Measurement],
        situation: Situation,
        room: Room,
        *,
        origin: Point | None = None,
        center: Point | None = None,
        given_up: Sequence[str] | None = None,
        grade_points: Sequence[Point] = (),
        asked_at: Sequence[float] = (),
        settling_time: float | None = None,
    ) -> None:
        self.definition, self.tuning, self.measurements = definition, definition.tuning, measurements
        self.plant = plant
        self.statement = statement = plant.statement
        space = Space(definition, statement, measurements, situation, room)
        self.space = space = space if given_up is None else space.keeping(~space.limits.named(given_up))
        self.learned = np.flatnonzero(~statement.known)
        self.limits = space.limits
        step = definition.steady_state.step
        self.paths = Paths.of(statement, measurements, step)
        self.outputs = statement.outputs.table(m.outputs for m in measurements)
        self.values = statement.values(space.measured, self.outputs)
        # A unit's first moments say nothing of how it runs.
        self._is_resting = statement.resting_outputs(self.paths.lowest_within(space.measured, STARTING))
        self._is_resting |= statement.resting_outputs(space.measured)
        self.outputs[self._is_resting] = np.nan
        first_inputs = space.first_point(self.values)
        self.first_point = space.scale(first_inputs)
        # Without a start in the definition, the first point is remembered, or it would follow the plant about.
        started_at = None if origin is None or definition.start is not None else space.inputs_of(origin, space.position)
        self.origin_inputs = first_inputs if started_at is None else started_at
        self.origin = space.scale(self.origin_inputs)
        last_center = space.locate(center)
        self.last_center = self.first_point if last_center is None else last_center
        self.position = self.first_point if space.position is None else space.scale(space.position)
        rejected = [
            point for record in situation.rejected if (point := space.inputs_of(record, space.position)) is not None
        ]
        self.rejected_inputs = np.reshape(rejected, (len(rejected), statement.inputs.size))
        self._enter(space)
        self.grade_points = [x for x in map(space.locate, grade_points) if x is not None]
        """The best of each grade that has been run."""

        self.identity = fingerprint(plant.fingerprint, self.tuning.as_text(), space.columns.tolist())

        learns_outputs = self.tuning.learn == "outputs"
        self.targets = Targets.outputs(plant) if learns_outputs else Targets.rows(plant, self.row_name(0))
        self._has_known_noise = has_known_noise(definition, plant)
        self.noise_is_stated = ~(self.targets.reads & ~self._has_known_noise).any(axis=1)
        self.clock = Clock(measurements)
        self.tempo = Tempo(definition.steady_state, self.clock.now, situation.sampled_at, asked_at)
        self.settling = STEPS_TO_SETTLE if settling_time is None else settling_time / step
        self.reported = [change for change in situation.changes if self.targets_of(change).any()]
        self._observe(Parameters.stated(statement.prior), use_model=self.tuning.use_model)

    def _enter(self, space: Space) -> None:
        """Sets all that goes by the line-up."""
        self.space = space
        if not np.isnan(space.room.pinned_at).all():
            self.last_center = np.where(space.floor == space.ceiling, space.floor, self.last_center)
        is_same_lineup = (self.statement.units.running(self.rejected_inputs) == space.running).all(axis=1)
        places = space.scale(self.rejected_inputs[is_same_lineup])
        self.rejected = KeepOut(places, np.clip(0.5 * np.linalg.norm(places - self.position, axis=1), 0.01, 0.25))
        """A move counts as the same as a rejected one if it ends this near."""

    def with_lineup(self, running: Flags) -> "Problem":
        problem = copy.copy(self)
        problem._enter(self.space.with_lineup(running))
        return problem

    @property
    def has_model(self) -> bool:
        return self.nominal.model is not None

    @property
    def is_on_the_move(self) -> bool:
        """Whether the next move comes before the plant is at rest."""
        return self.paths.are_kept and self.definition.steady_state.uses_transients

    @property
    def way_times(self) -> Array:
        """How far ahead the way to a setpoint is checked."""
        return np.maximum(np.array(WAY_TIMES) * self.settling, np.arange(2, len(WAY_TIMES) + 2) / 2)

    @property
    def latest_conditions(self) -> Array:
        latest = self.space.measured[-1]
        return np.where(np.isnan(latest), self.space.conditions(self.position[None])[0], latest)

    @property
    def runs_where_the_model_fails(self) -> bool:
        located = self.space.is_located
        return bool(self.has_model and located.any() and not self._solved[located][-1])

    @property
    def shortfall(self) -> Array:
        """For each target, what fitted parameters leave unexplained, as a share of its change. Infinite with none."""
        shortfall = self.nominal.parameters.shortfall
        if shortfall is None or not self.has_model:
            return np.full(len(self.targets), np.inf)
        return (self.targets.reads * shortfall).max(axis=1, initial=0.0)

    @property
    def is_model_proven(self) -> bool:
        return bool(len(self.targets)) and bool((self.shortfall < PROVEN).all())

    def without_model(self) -> "Problem":
        problem = copy.copy(self)
        problem._observe(self.nominal.parameters, use_model=False)
        return problem

    def with_parameters(self, parameters: Parameters) -> "Problem":
        problem = copy.copy(self)
        problem._observe(parameters, use_model=self.has_model)
        return problem

    def with_settling(self, settling: float) -> "Problem":
        problem = copy.copy(self)
        problem.settling = settling
        return problem.with_parameters(self.nominal.parameters)

    def _observe(self, parameters: Parameters, *, use_model: bool) -> None:
        space, plant, targets = self.space, self.plant, self.targets
        ids = np.array([m.id for m in self.measurements], dtype=np.int64)
        typical = _medians(self.outputs)
        if targets.is_owned.any():
            is_read = ~np.isnan(self.outputs).all(axis=0)
            typical = np.where(
                is_read | ~plant.modelled, typical, np.nan_to_num(plant.outputs_with_all_running, nan=1.0)
            )
            is_known = (is_read | plant.modelled)[targets.index]
            typical[targets.index] = targets.as_siblings(typical[targets.index], is_known)
        self.nominal = Nominal(plant, space, typical, parameters, use_model=use_model, as_rows=not targets.are_outputs)
        stated = stated_noise_of(self.definition, self.outputs) * self._has_known_noise
        self.known_noise = sd = known_noise(plant, self.measurements, stated)
        if targets.are_outputs:
            quantities, variance = np.where(np.abs(self.outputs) <= MAX_MAGNITUDE, self.outputs, np.nan), sd * sd
        else:
            quantities, variance = self.values, variance_of_rows(plant, space, self.outputs, sd)
        model = np.full_like(quantities, np.nan)
        self.felt = self.paths.felt(space.measured, self.settling)
        model[space.is_located] = self.nominal.values(self.felt[space.is_located])
        self._solved = ~np.isnan(model[:, 0])
        values = quantities[:, targets.index]
        is_of_use = (~np.isnan(values) | self._is_resting @ targets.reads.T).any(axis=1) | (len(targets) == 0)
        self.observations = Observations(
            ids=ids,
            features=space.features(self.felt),
            values=values,
            model=model[:, targets.index],
            known_variance=variance[:, targets.index],
            count=np.ones_like(values),
            age=self.clock.age,
            daily=self.clock.daily,
            changes_since=self._known_changes_since(),
            steps=space.scaled_steps(self.paths.steps),
        )[self._solved & is_of_use]

    def _known_changes_since(self) -> Array:
        """(measurements, targets): the stops, and the changes that people have reported."""
        counts = np.outer(self.clock.stops_since, np.ones(len(self.targets)))
        for change in self.reported:
            counts += np.outer(self.clock.came_before(change), self.targets_of(change))
        return counts

    def targets_of(self, change: KnownChange) -> NDArray[np.bool_]:
        layout = self.statement.outputs
        is_named = np.isin(layout.names, change.outputs) | np.isin(layout.labels, change.outputs)
        return self.targets.reads @ (is_named | (not change.outputs))

    @cached_property
    def windows(self) -> Array:
        """Of the rolling means. A limit holds at each moment instead, if its window is too short to steer within."""
        settling = self.definition.steady_state.settling * self.is_on_the_move
        is_steered = (self.limits.window >= max(2 * self.clock.interval, settling)) & np.isfinite(self.clock.now)
        return self.limits.window * is_steered

    @cached_property
    def judged(self) -> Array:
        """`values`, with the rolling mean for a limit that is on one."""
        return rolling_means(self.clock.seconds, self.values, self.windows)

    @cached_property
    def typical_readings(self) -> Array:
        return self._medians_of_targets(self.observations.values)

    @cached_property
    def latest_readings(self) -> Array:
        """Each target's usual value of late."""
        values = self.observations.values
        return self._medians_of_targets(np.where(is_among_the_latest(values, 5), values, np.nan))

    def _medians_of_targets(self, values: Array) -> Array:
        if not self.targets.is_owned.any():
            return _medians(values)
        return np.where(np.isnan(values).all(axis=0), self.nominal.typical[self.targets.index], _medians(values))

    def rows_unread(self, ids: NDArray[np.int64], is_missing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """(points, rows): which lack a reading, if these (points, targets) do. A stopped unit needs none."""
        if self.targets.is_owned.any():
            # One that is no longer given stands in the last place, where nothing rests.
            resting = np.pad(self.statement.units.resting(self.space.measured, self.targets.owner), ((0, 1), (0, 0)))
            is_missing = is_missing & ~resting[[self._places.get(each, -1) for each in ids.tolist()]]
        return np.asarray(is_missing @ self.targets.feeds.T)

    @property
    def own_loads(self) -> NDArray[np.bool_]:
        """(targets, features): the load of the unit that each runs with."""
        return (self.targets.owner[:, None] == self.space.columns) & ~self.space.is_a_flag

    @property
    def resting_targets(self) -> NDArray[np.bool_]:
        """In this line-up."""
        return self.targets.is_owned & ~self.space.running[self.targets.owner]

    @cached_property
    def headroom(self) -> Array:
        """(limits, targets): the change from its typical value at which an output alone would reach each limit."""
        return -self._limits_when_typical[0][:, None] / self._limits_when_typical[1]

    @cached_property
    def ceilings(self) -> Array:
        """For each output that is a target, the lowest limit that it would break by rising; infinite if none."""
        rise = np.where(self._limits_when_typical[1] > 0, self.headroom, np.inf)
        return self.nominal.typical[self.targets.index] + np.fmin.reduce(rise, axis=0, initial=np.inf)

    @cached_property
    def _limits_when_typical(self) -> tuple[Array, Array]:
        conditions = self.space.conditions(self.last_center[None])
        values, _, by_outputs = self.plant.linearize(conditions, self.nominal.typical[None])
        return values[0, 1:], by_outputs[0, 1:][:, self.targets.index]

    def places_of(self, ids: NDArray[np.int64]) -> list[int]:
        """Where these measurements stand in `measurements`."""
        return [self._places[measurement_id] for measurement_id in ids.tolist()]

    @cached_property
    def _places(self) -> dict[int, int]:
        return {measurement.id: place for place, measurement in enumerate(self.measurements)}

    def outputs_of(self, targets: NDArray[np.bool_]) -> list[str]:
        return [self.statement.outputs.labels[output] for output in np.flatnonzero(targets @ self.targets.reads)]

    def row_name(self, row: int) -> str:
        """What to call a row in a sentence."""
        expression = self.definition.objective.expression.strip()
        objective = self.definition.objective.name or (expression if len(expression) <= 24 else "the objective")
        return self.statement.rows[row].constraint or objective

    def causes(self) -> NDArray[np.bool_]:
        """Which features each target can depend on."""
        plant, model, targets = self.plant, self.nominal.model, self.targets
        # A unit's own outputs are read only while it runs, and feel the others by their loads.
        possible = ~np.outer(targets.is_owned, self.space.is_a_flag)
        if model is None:
            return possible
        causes = targets.reads @ model.causes[:, : self.statement.conditions.size]
        causes = causes if targets.are_outputs else causes | plant.uses_condition[targets.index]
        return causes[:, self.space.columns] & possible


def is_among_the_latest(table: Array, count: int) -> NDArray[np.bool_]:
    """The last few values that each column has."""
    is_present = ~np.isnan(table)
    return is_present & (np.cumsum(is_present[::-1], axis=0)[::-1] <= count)


def _medians(table: Array) -> Array:
    """Of each column's values; 1 for an empty column, which is harmless in a quotient or a logarithm."""
    if not len(table):
        return np.ones(table.shape[1])
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nan_to_num(np.sort(table, axis=0)[counts // 2, np.arange(table.shape[1])], nan=1.0)
