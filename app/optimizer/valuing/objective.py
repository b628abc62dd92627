"""The objective of each of some runs, under the definition of its own time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.valuing.hindsight import Hindsight
from app.optimizer.valuing.runs import Runs
from app.optimizer.valuing.stretch import Stretch
from app.plant.layout import Array

_NUDGE = 1e-6


@dataclass(frozen=True)
class Objective:
    """As a cost. Arrays have a row for each of these measurements of the stretch."""

    stretch: Stretch
    places: NDArray[np.int64]

    def costs(self, conditions: Array, outputs: Array) -> Array:
        costs, definition_of = np.empty(len(self.places)), self.stretch.definition_of[self.places]
        for number in np.unique(definition_of).tolist():
            own = definition_of == number
            costs[own] = self.stretch.statements[number].values(conditions[own], outputs[own])[:, 0]
        return costs

    def slopes(self, hindsight: Hindsight, runs: Runs, targets: Array) -> Array:
        """(m, p), by each target on its scale."""

        def costs_at(targets: Array) -> Array:
            return self.costs(runs.mean_conditions, hindsight.outputs(targets))

        steps, usual = _NUDGE * (np.abs(targets) + _NUDGE), costs_at(targets)
        rises = [costs_at(targets + steps * one) - usual for one in np.eye(targets.shape[1])]
        return np.array(rises) / steps.T
