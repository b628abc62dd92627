"""The measurements that a step is given, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.readings import conditions_of
from app.optimizer.records import Acceptance, AlarmKind, Measurement
from app.plant.definition import Output, PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement


@dataclass(frozen=True)
class Window:
    """n measurements, oldest first, with NaN for what one lacks."""

    definition: PlantDefinition
    statement: Statement
    measurements: Sequence[Measurement]
    accepted: Sequence[Acceptance]
    ids: NDArray[np.int64]
    conditions: Array  # (n, inputs + disturbances)
    outputs: Array

    @classmethod
    def of(
        cls,
        definition: PlantDefinition,
        statement: Statement,
        measurements: Sequence[Measurement],
        accepted: Sequence[Acceptance],
    ) -> "Window":
        ids = np.array([m.id for m in measurements], dtype=np.int64)
        conditions = conditions_of(statement, measurements)
        outputs = statement.outputs.table(m.outputs for m in measurements)
        return cls(definition, statement, measurements, accepted, ids, conditions, outputs)

    def only(self, kept: NDArray[np.bool_]) -> "Window":
        if kept.all():
            return self
        measurements = [m for m, is_kept in zip(self.measurements, kept, strict=True) if is_kept]
        tables = self.ids[kept], self.conditions[kept], self.outputs[kept]
        return Window(self.definition, self.statement, measurements, self.accepted, *tables)

    @property
    def inputs(self) -> Array:
        return self.conditions[:, : self.statement.inputs.size]

    @property
    def is_on_the_move(self) -> bool:
        """Whether the latest measurement was taken with no wait for the plant to settle."""
        has_path = bool(self.measurements) and self.measurements[-1].path is not None
        return has_path and self.definition.steady_state.uses_transients

    @property
    def span(self) -> Array:
        """Each input's range. A fixed one has none, so its size must do."""
        lower, upper = self.statement.lower, self.statement.upper
        return np.where(upper > lower, upper - lower, np.where(lower == 0, np.inf, 5 * np.abs(lower)))

    @property
    def scale(self) -> Array:
        """Each input's range, then each disturbance's nominal value."""
        nominal = self.statement.nominal
        return np.concatenate([self.span, np.where(nominal, abs(nominal), 1)])

    @cached_property
    def scaled(self) -> Array:
        return self.conditions / self.scale

    def spec_of(self, output: int) -> Output:
        return self.definition.outputs[self.statement.outputs.names[output]]

    def stated_noise(self, output: int, value: float) -> float:
        return float(self.spec_of(output).noise_at(int(self.statement.outputs.places[output, 1]), value) or 0.0)

    def readings_to_wait(self, output: int) -> float:
        """For an output to show a move. On the move they come at their own pace, which an analyser need not keep."""
        timing, spec = self.definition.steady_state, self.spec_of(output)
        seconds = max(timing.settling, 2 * (spec.max_gap or 0) + spec.delay)
        return seconds / timing.step if self.is_on_the_move else 0.0

    def ids_from(self, place: int) -> tuple[int, int]:
        """The lowest and the highest, from there to the latest."""
        return int(self.ids[place:].min()), int(self.ids[place:].max())

    def accepted_at(self, kind: AlarmKind, variable: str) -> list[int]:
        """The latest measurement at each time that a person accepted such an alarm."""
        return [a.measurement_id for a in self.accepted if (a.kind, a.variable) == (kind, variable)]


def trailing(flags: NDArray[np.bool_]) -> int:
    """How many of the last ones are set."""
    return len(flags) if flags.all() else int(np.argmin(flags[::-1]))
