"""Which inputs are switched, and which outputs run with them. Needs no CasADi.

A unit is an input with `may_stop`, or one with two levels. Arrays have an entry for each input, and a line-up is such
an array of flags. An input that is no unit always counts as running.
"""

import numpy as np
from numpy.typing import NDArray

from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError, suggest
from app.plant.layout import Array, Layout

Flags = NDArray[np.bool_]
NO_UNIT = -1


class Units:
    def __init__(self, definition: PlantDefinition, inputs: Layout) -> None:
        specs = definition.inputs.values()
        ranges = [item for spec in specs for item in spec.ranges]
        self.is_unit = np.array([item.is_a_switch for item in ranges])
        self.index = np.flatnonzero(self.is_unit)
        self.may_stop = np.array([item.may_stop for item in ranges])
        self.has_two_levels = np.array([item.has_two_levels for item in ranges])
        self.has_a_gap = self.is_unit & ~self.has_two_levels
        """Between 0 and a range of loads."""
        self.off = np.array([0.0 if item.may_stop else item.lower for item in ranges])
        self.least = np.array([item.least_running for item in ranges])
        self.threshold = np.where(self.is_unit, (self.off + self.least) / 2, -np.inf)
        """A reading below this shows a unit as off."""
        self.is_advisory = np.array([value == "advisory" for spec in specs for value in spec.each("may_stop")])
        self.min_run, self.min_rest, self.start_cost = (
            np.array([value for spec in specs for value in spec.each(key)])
            for key in ("min_run", "min_rest", "start_cost")
        )
        self.owner = np.array([each for name in definition.outputs for each in self._owners(definition, inputs, name)])
        """For each output, the input that it runs with, or NO_UNIT."""

    def __len__(self) -> int:
        return len(self.index)

    def running(self, conditions: Array) -> Flags:
        """The line-up of each point, which may go on after its inputs."""
        return ~(conditions[..., : len(self.threshold)] < self.threshold)

    def resting(self, conditions: Array, owners: NDArray[np.int64]) -> Flags:
        """For each point, which of some outputs or rows belong to a unit that is stopped."""
        return (owners != NO_UNIT) & ~self.running(conditions)[..., owners]

    def zeroed(self, inputs: Array) -> Array:
        """With 0 for a stopped unit, whose meter may read a little off."""
        return np.where(self.may_stop & (np.abs(inputs) < self.threshold), 0.0, inputs) if len(self) else inputs

    def levels(self, running: Flags) -> Array:
        """Where a line-up puts each input; NaN for those that it leaves free."""
        return np.where(running, np.where(self.has_two_levels, self.least, np.nan), self.off)

    def box(self, running: Flags, lower: Array, upper: Array) -> tuple[Array, Array]:
        """What a line-up leaves of these ranges."""
        levels = self.levels(running)
        return np.where(np.isnan(levels), lower, levels), np.where(np.isnan(levels), upper, levels)

    def _owners(self, definition: PlantDefinition, inputs: Layout, output: str) -> list[int]:
        spec, field = definition.outputs[output], f"outputs.{output}.runs_with"
        if spec.runs_with is None:
            return [NO_UNIT] * (spec.size or 1)
        named = np.flatnonzero(np.isin(inputs.names, spec.runs_with) | np.isin(inputs.labels, spec.runs_with))
        if not len(named):
            hint = suggest(spec.runs_with, dict.fromkeys([*inputs.names, *inputs.labels]))
            raise DefinitionError.at(field, f"There is no input '{spec.runs_with}'. {hint}")
        if not self.may_stop[named].any():
            raise DefinitionError.at(field, f"{spec.runs_with} never stops. Give it may_stop: true, or remove this.")
        if len(named) not in (1, spec.size):
            mend = f"Give this output size: {len(named)}, or name one of them, as in {inputs.labels[named[0]]}."
            raise DefinitionError.at(field, f"{spec.runs_with} has {len(named)} units. {mend}")
        return np.broadcast_to(np.where(self.may_stop[named], named, NO_UNIT), spec.size or 1).tolist()
