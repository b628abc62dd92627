"""The measurements that are valued together, and where the plant would have run without the optimiser."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.constants import EQUALITY_DEADBAND
from app.optimizer.problem.readings import conditions_of
from app.optimizer.records import KnownChange, Measurement, Point
from app.optimizer.valuing import constants
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement
from app.plant.switching.lineups import nearest_allowed

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Stretch:
    """Measurements under definitions that differ in nothing but prices, limits, bounds and the model.

    All ids count in order of time.
    """

    measurements: Sequence[Measurement]
    definitions: Sequence[PlantDefinition]
    definition_of: NDArray[np.int64]  # for each measurement
    baselines: Sequence[Point | None]  # for each definition; None if its grade has none yet
    evidence: Sequence[Measurement]  # to learn from, oldest first
    changes: Sequence[KnownChange]
    hand_shares: Mapping[str, Array]  # by input label: how much of its way from the baseline people have made
    moved_by_hand: Sequence[int] = ()  # the measurements that show such a move
    flagged: Sequence[int] = ()

    @cached_property
    def statements(self) -> list[Statement]:
        return [Statement(definition) for definition in self.definitions]

    @cached_property
    def ran(self) -> Array:
        """The conditions of each measurement."""
        return conditions_of(self.statements[-1], self.measurements)

    @cached_property
    def at_the_baseline(self) -> Array:
        """The same with the baseline's inputs. An input that the baseline lacks, or that is fixed, is where it ran."""
        points = self.ran.copy()
        for own, _, statement, baseline in self._with_a_baseline():
            inputs = statement.units.zeroed(statement.inputs.flatten(baseline))
            is_ours = np.flatnonzero(~np.isnan(inputs) & (statement.upper > statement.lower))
            points[np.ix_(own, is_ours)] = inputs[is_ours]
        return self.meeting_the_equalities(points)

    @cached_property
    def can_be_valued(self) -> Flags:
        found = np.zeros(len(self.measurements), dtype=bool)
        for own, definition, statement, baseline in self._with_a_baseline():
            ran = self.ran[own]
            found[own] = _is_credible(definition, statement, ran, baseline) & _meets_the_equalities(statement, ran)
        return found

    @cached_property
    def ran_as_usual(self) -> Flags:
        return self.are_credible(self.ran)

    def are_credible(self, conditions: Array) -> Flags:
        """Under any of the definitions."""
        terms = zip(self.definitions, self.statements, self.baselines, strict=True)
        return np.any(
            [_is_credible(each, statement, conditions, point or {}) for each, statement, point in terms], axis=0
        )

    def meeting_the_equalities(self, conditions: Array) -> Array:
        """As when a demand has changed: the nearest point that meets it is what an operator would have run."""
        points = conditions.copy()
        for own, _, statement, _ in self._with_a_baseline():
            if statement.is_equality.any():
                count = statement.inputs.size
                is_off = np.abs(statement.known_values(points[own])) > constants.ROUNDED * statement.sizes
                for index in own[is_off[:, statement.is_equality].any(axis=1)].tolist():
                    points[index, :count] = nearest_allowed(statement, points[index, count:], points[index, :count])
        return points

    def _with_a_baseline(self) -> Iterator[tuple[NDArray[np.int64], PlantDefinition, Statement, Point]]:
        """With the places of each definition's own measurements."""
        for number, baseline in enumerate(self.baselines):
            if baseline is not None:
                own = np.flatnonzero(self.definition_of == number)
                yield own, self.definitions[number], self.statements[number], baseline


def readings_of(statement: Statement, measurements: Sequence[Measurement]) -> Array:
    """NaN for those that are not valid."""
    outputs, (lowest, highest) = statement.outputs.table(m.outputs for m in measurements), statement.valid_outputs
    return np.where((outputs >= lowest) & (outputs <= highest), outputs, np.nan)


def _is_credible(definition: PlantDefinition, statement: Statement, ran: Array, baseline: Point) -> Flags:
    count, (lowest, highest) = statement.inputs.size, statement.valid_inputs
    inputs, usual = ran[:, :count], statement.inputs.flatten(baseline)
    lower, upper = np.fmin(statement.lower, usual), np.fmax(statement.upper, usual)
    is_near = (np.abs(inputs - np.clip(inputs, lower, upper)) <= constants.OUTSIDE * (upper - lower)) | (lower == upper)
    ends = np.reshape([spec.valid.ends for spec in definition.disturbances.values()], (-1, 2)).T
    is_valid = (ran >= np.append(lowest, ends[0])) & (ran <= np.append(highest, ends[1]))
    is_stopped = statement.units.may_stop & (inputs == 0)
    is_valid[:, :count] |= is_stopped
    return np.asarray((is_near | is_stopped).all(axis=1) & is_valid.all(axis=1))


def _meets_the_equalities(statement: Statement, ran: Array) -> Flags:
    """What is saved by falling short of a demand, as in a trip, is no gain."""
    if not statement.is_equality.any():
        return np.ones(len(ran), dtype=bool)
    is_missed = statement.known_values(ran) > EQUALITY_DEADBAND * statement.sizes
    return np.asarray(~is_missed[:, statement.is_equality].any(axis=1))
