"""What a result beyond an instrument's range counts as: the end of the range, where that misleads no limit."""

import math
from functools import cached_property

import numpy as np

from app.plant.definition import PlantDefinition
from app.plant.statement import Statement

_PAST = 0.05  # as a share of its size, by which a result beyond the limit itself is taken to be past it


class RangeEnds:
    def __init__(self, definition: PlantDefinition) -> None:
        self._definition = definition

    def value_for(self, label: str, end: float, side: int) -> float:
        """NaN if no limit names the output, or if the result leaves open whether one is met."""
        size = abs(end) or 1e-6
        values = end + side * size * np.array([0.0, _PAST])
        alone, with_others = (self._rows(label, values, others) for others in (np.nan, 0.0))
        at_the_end, further = with_others
        gets_worse, gets_better = further > at_the_end, further < at_the_end
        rounding = 1e-6 * np.abs(further - at_the_end)
        if (gets_worse & (at_the_end >= -rounding)).any():
            return float(values[0 if (gets_worse & (at_the_end > rounding)).any() else 1])
        is_safe = gets_better.any() and not gets_worse.any() and not (gets_better & (alone[0] > rounding)).any()
        return end if is_safe else math.nan

    def _rows(self, label: str, values: np.ndarray, others: float) -> np.ndarray:
        """(values, limits), where the plant starts and with the other outputs at `others`."""
        statement = self._statement
        start = statement.inputs.flatten(self._definition.start or {})
        inputs = np.where(statement.units.running(start) & ~np.isnan(start), start, statement.upper)
        outputs = np.full((len(values), statement.outputs.size), others)
        outputs[:, statement.outputs.labels.index(label)] = values
        return statement.values(np.tile(np.append(inputs, statement.nominal), (len(values), 1)), outputs)[:, 1:]

    @cached_property
    def _statement(self) -> Statement:
        return Statement(self._definition)
