"""Scaled coordinates, and where the next setpoint may lie. Needs no CasADi.

`u` is all inputs in the user's units. `x` is the inputs that can move, each scaled to [0, 1].
A space is that of one line-up of the units. A stopped unit has u = 0 and x = 0.
"""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.constants import SAME_POINT, SNAP_TO_BOUND
from app.optimizer.problem.grid import grid_points_near
from app.optimizer.problem.limits import Limits, Rows
from app.optimizer.problem.readings import conditions_of
from app.optimizer.problem.room import Room
from app.optimizer.records import Measurement, NoStartError, Point, Situation
from app.plant.definition import Disturbance, PlantDefinition
from app.plant.fields import Value
from app.plant.known_region import KnownRegion
from app.plant.layout import Array
from app.plant.statement import Statement
from app.plant.switching.units import Flags


class Space:
    def __init__(
        self,
        definition: PlantDefinition,
        statement: Statement,
        measurements: Sequence[Measurement],
        situation: Situation,
        room: Room,
    ) -> None:
        self.statement, self._whole_room, self.limits = statement, room, Limits(definition, statement)
        count, units = statement.inputs.size, statement.units
        self.free = np.flatnonzero(statement.upper > statement.lower)
        self.size = len(self.free)
        self.span = (statement.upper - statement.lower)[self.free]

        self.measured = conditions_of(statement, measurements)
        self.is_located = ~np.isnan(self.measured.sum(axis=1))
        """Which measurements have all of today's inputs."""
        located = self.measured[self.is_located]
        latest = self.measured[-1, count:] if len(self.measured) else statement.nominal
        self.disturbances = _overlay(latest, statement.disturbances.flatten(situation.disturbances))
        self.start = None if definition.start is None else self.inputs_of(definition.start, statement.lower)
        self.position = located[-1, :count] if len(located) else self.start
        if len(self.measured) and not self.is_located[-1]:  # an input has been added since
            self.position = self.inputs_of(measurements[-1].inputs, self.position)
        if situation.position is not None:
            self.position = self.inputs_of(situation.position, self.position)

        # The GPs also see the disturbances, a fixed input that history shows at other values, and which units run.
        spread = np.ptp(located[:, :count], axis=0) if len(located) else np.zeros(count)
        size = np.maximum(np.abs(statement.lower), spread)
        once_moved = np.flatnonzero((statement.upper == statement.lower) & (spread > 1e-9 * size))
        gapped = np.flatnonzero(units.has_a_gap)
        self.columns = np.concatenate([self.free, once_moved, count + np.arange(len(statement.nominal)), gapped])
        self.is_a_flag = np.arange(len(self.columns)) >= len(self.columns) - len(gapped)
        """The features that go from 0 for a stopped unit to 1 at its least load, where its x takes over."""
        self.loads = np.searchsorted(self.free, gapped)
        """The x of each of those units."""
        ranges = [_range(spec) for spec in definition.disturbances.values()]
        self.unit = np.concatenate([self.span, np.maximum(spread, 0.1 * size)[once_moved], ranges, units.least[gapped]])
        self._origin = np.concatenate([statement.lower, statement.nominal])[self.columns] * ~self.is_a_flag
        self._grid = statement.resolution * ~units.has_two_levels
        self.has_grid = bool(self._grid[self.free].any())

        self.kept = ~(self.missed_at(self.position) & self.limits.is_learned.any())
        """The rows that have not given way. Only a search can tell whether it is safe to go and meet the others."""
        self.known_region = KnownRegion(statement, self.disturbances, self.kept)
        self._reach_as_it_runs = _reach(statement, self.position)
        if (definition.steady_state.uses_transients or situation.is_on_its_way) and situation.standing is not None:
            standing = self.inputs_of(situation.standing, self.position)
            self._reach_as_it_runs = _also_from(standing, statement, self._reach_as_it_runs)
        self._ran = units.running(statement.upper if self.position is None else self.position)
        self._line_up(self._ran if room.roster is None else room.roster.running)
        if room.roster is not None and room.roster.heading_for is not None:
            self.position = room.roster.heading_for  # the reach stays that of the measured point

    def _line_up(self, running: Flags) -> None:
        statement, units = self.statement, self.statement.units
        self.running, self._is_stopped = running, units.has_a_gap & ~running
        self.room = room = self._whole_room.with_lineup(units, running)
        self._now = np.concatenate([np.where(self._is_stopped, 0.0, statement.lower), self.disturbances])
        self._span_now = self.span * ~self._is_stopped[self.free]
        self.context = self.features(self._now)[self.size :]
        self._bounds = units.box(running, statement.lower, statement.upper)
        # No max_move bars a start or a stop.
        self._reach = units.box(running, *np.where(self._ran, self._reach_as_it_runs, self._bounds))
        self.lowest, self.highest = np.clip(room.ends, *self._reach)
        """The box of setpoints."""
        self.lower, self.upper = np.clip(self.scale(np.array([self.lowest, self.highest]) + room.offset), 0, 1)
        """Where they would take the plant."""
        self.floor, self.ceiling = np.clip(self.scale(room.ends + room.offset), 0, 1)
        """The same with no max_move."""

    def with_lineup(self, running: Flags) -> "Space":
        space = copy.copy(self)
        space._line_up(running)
        return space

    def missed_at(self, inputs: Array | None) -> Rows:
        """Of the known constraints that may give way."""
        rows = self.limits.may_give_way & self.statement.known
        if inputs is None or not rows.any():
            return np.zeros_like(rows)
        values = self.statement.known_values(np.concatenate([inputs, self.disturbances])[None])
        return rows & (self.statement.without_rounding(values)[0] > 0)

    def keeping(self, rows: Rows | bool) -> "Space":
        """In which the other known constraints have given way."""
        space = copy.copy(self)
        space.kept = np.broadcast_to(rows, self.kept.shape)
        space.known_region = KnownRegion(self.statement, self.disturbances, space.kept)
        return space

    def inputs_of(self, record: Mapping[str, Value], fallback: Array | None) -> Array | None:
        """A stored point under today's definition, with any input that it lacks taken from `fallback`."""
        inputs = self.statement.units.zeroed(self.statement.inputs.flatten(record))
        inputs = inputs if fallback is None else _overlay(fallback, inputs)
        return None if np.isnan(inputs).any() else inputs

    def locate(self, record: Mapping[str, Value] | None) -> Array | None:
        inputs = None if record is None else self.inputs_of(record, self.position)
        return None if inputs is None else self.scale(inputs)

    def scale(self, inputs: Array) -> Array:
        x = (inputs[..., self.free] - self.statement.lower[self.free]) / self.span
        if len(self.loads):
            x[..., self.loads] = np.maximum(x[..., self.loads], 0)
        return x

    def features(self, conditions: Array) -> Array:
        """What the GPs see: x, then the scaled conditions that are not ours to move."""
        features = (conditions[..., self.columns] - self._origin) / self.unit
        if len(self.loads):
            features[..., self.loads] = np.maximum(features[..., self.loads], 0)
            features[..., self.is_a_flag] = np.clip(features[..., self.is_a_flag], 0, 1)
        return features

    def scaled_steps(self, steps: Array) -> Array:
        """From (..., conditions, ages) to (..., features, ages). A start counts as a step in the load."""
        return steps[..., self.columns, :] / np.where(self.is_a_flag, np.inf, self.unit)[:, None]

    def conditions(self, x: Array) -> Array:
        """Shape (points, conditions), at today's disturbances."""
        conditions = np.empty((len(x), len(self._now)))
        conditions[:] = self._now
        conditions[:, self.free] += x * self._span_now
        return conditions

    def conditions_at(self, features: Array) -> Array:
        conditions = np.tile(self._now, (len(features), 1))
        values = self._origin + features * self.unit
        if len(self.loads):
            values[:, self.is_a_flag] += features[:, self.loads] * self.span[self.loads]
            values[:, self.loads] = values[:, self.is_a_flag]
        conditions[:, self.columns] = values
        return conditions

    def unscale(self, x: Array) -> Array:
        statement = self.statement
        inputs = statement.lower.copy()
        inside = statement.lower[self.free] + np.where(x < SNAP_TO_BOUND, 0.0, x) * self.span
        inputs[self.free] = np.where(x > 1 - SNAP_TO_BOUND, statement.upper[self.free], inside)
        return np.where(self._is_stopped, 0.0, inputs)

    def record(self, x: Array) -> Point:
        return self.statement.inputs.record(self.unscale(x))

    def setpoint_for(self, x: Array) -> Array:
        """What to ask for, to get the plant to x."""
        return self.unscale(x) - self.room.offset

    def reached_by(self, inputs: Array) -> Array:
        """Where these setpoints take the plant."""
        return self.scale(inputs + self.room.offset)

    def admissible(self, inputs: Array) -> Array:
        """The nearest setpoint within the bounds, the known constraints, `max_move` and the room, in that rank."""
        return self._admissible(inputs, self.lowest, self.highest)

    def admissible_if_freed(self, inputs: Array, freed: NDArray[np.bool_]) -> Array:
        """The same, as if these inputs were not stuck."""
        unstuck = np.clip([self.room.lower, self.room.upper], *self._reach)
        return self._admissible(inputs, *np.where(freed, unstuck, [self.lowest, self.highest]))

    def grid_points_near(self, inputs: Array) -> Array:
        return grid_points_near(self.statement, self.known_region, inputs, self.lowest, self.highest)

    @property
    def spacing(self) -> Array:
        """Of each free input's grid; 0 where it has none."""
        return self._grid[self.free] / self.span

    def is_on_the_grid(self, x: Array) -> NDArray[np.bool_]:
        """For points (points, free inputs). An input that is held may lie between levels."""
        counts = (x - self.room.offset[self.free] / self.span) / np.where(self.spacing > 0, self.spacing, np.inf)
        return np.asarray(((np.abs(counts - np.round(counts)) < 1e-6) | (self.floor == self.ceiling)).all(axis=1))

    def rounded(self, x: Array, lower: Array, upper: Array) -> Array:
        """To the nearest level in a box, where there is one."""
        step, offset = np.where(self.spacing > 0, self.spacing, 1.0), self.room.offset[self.free] / self.span
        first, last = np.ceil((lower - offset) / step - 1e-9), np.floor((upper - offset) / step + 1e-9)
        level = offset + np.clip(np.round((x - offset) / step), first, last) * step
        return np.clip(np.where((self.spacing > 0) & (first <= last), level, x), lower, upper)

    def _admissible(self, inputs: Array, lowest: Array, highest: Array) -> Array:
        statement, region = self.statement, self.known_region
        lowest_in_room, highest_in_room = np.clip(self.room.ends, *self._bounds)
        attempts = [
            (inputs, (lowest, highest)),
            (np.clip(inputs, lowest, highest), self._reach),
            (self.position, (lowest_in_room, highest_in_room)),  # max_move cannot be kept, but the room may be
            (self.position, self._bounds),
        ]
        for wanted, box in attempts:
            if wanted is not None and (allowed := region.nearest(wanted, *box)) is not None:
                if self.has_grid and len(on_grid := grid_points_near(statement, region, allowed, *box)):
                    allowed = on_grid[0]
                return allowed
        for rank in reversed(self.limits.ranks):
            if (rank & self.kept & statement.known).any():
                return self.keeping(self.kept & ~rank)._admissible(inputs, lowest, highest)
        return np.clip(inputs, lowest, highest)

    def free_directions(self, x: Array) -> Array:
        """An orthonormal basis (directions, free inputs) of the moves from x that keep every equality and pin."""
        is_fixed = self.room.ends[0] == self.room.ends[1]
        if not self.statement.is_equality.any():
            return np.eye(self.size)[~is_fixed[self.free]]
        return self.known_region.free_directions(self.unscale(np.clip(x, 0, 1)), is_fixed)[:, self.free]

    def allowed_near(self, x: Array) -> Array:
        """Points (points, free inputs) brought within the room and, if a short way does it, the known constraints."""
        x, statement = np.clip(x, self.floor, self.ceiling), self.statement
        if not statement.known[1:].any():
            return x
        inputs = self.conditions(np.vstack([self.floor, self.ceiling, x]))[:, : statement.inputs.size]
        projected = self.known_region.project(inputs[2:], inputs[0], inputs[1])
        return np.where((projected == inputs[2:]).all(axis=1, keepdims=True), x, self.scale(projected))

    def meets_the_limits(self, values: Array) -> NDArray[np.bool_]:
        """For each measurement, from their `values` (measurements, rows)."""
        return self.limits.are_met_by(np.where(self.statement.resting_rows(self.measured), 0.0, values))

    def latest_feasible(self, values: Array) -> Array | None:
        """The inputs of the latest measurement that meets every limit."""
        feasible = self.is_located & self.meets_the_limits(values)
        return self.measured[feasible][-1, : self.statement.inputs.size] if feasible.any() else None

    def measured_at(self, x: Array) -> NDArray[np.bool_]:
        """Which measurements were taken at this point."""
        return np.abs(self.scale(self.measured) - x).max(axis=1, initial=0.0) <= SAME_POINT

    def first_point(self, values: Array) -> Array:
        """The start; failing that, the latest feasible measurement; failing that, where the plant is."""
        if self.start is not None:
            return self.start
        if (feasible := self.latest_feasible(values)) is not None:
            return feasible
        if self.position is None:
            raise NoStartError("The plant has no start and no measurement of all its inputs.")
        return self.position


def _overlay(base: Array, values: Array) -> Array:
    return np.where(np.isnan(values), base, values)


def _range(spec: Disturbance) -> float:
    if spec.lower is not None and spec.upper is not None and spec.upper > spec.lower:
        return spec.upper - spec.lower
    return 0.5 * abs(spec.nominal) or 1.0


def _reach(statement: Statement, position: Array | None) -> tuple[Array, Array]:
    if position is None:
        return statement.lower, statement.upper
    ends = []
    for direction in (-1, 1):
        end = position + direction * statement.max_move
        # Rounding must not carry the move past max_move, even by one bit.
        end = np.where(np.abs(end - position) > statement.max_move, np.nextafter(end, position), end)
        ends.append(np.clip(end, statement.lower, statement.upper))
    return ends[0], ends[1]


def _also_from(standing: Array | None, statement: Statement, reach: tuple[Array, Array]) -> tuple[Array, Array]:
    """An input may still be on its way to its setpoint, which must not jump by more than `max_move` either."""
    if standing is None:
        return reach
    is_on_its_way = (standing >= reach[0]) & (standing <= reach[1])
    lowest, highest = np.where(is_on_its_way, np.clip(_reach(statement, standing), *reach), reach)
    return lowest, highest
