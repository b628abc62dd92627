"""Measurements as the GPs see them: one row of numbers each, for the targets."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.clock import Moments
from app.optimizer.problem.space import Space
from app.optimizer.records import Measurement
from app.plant.compiled import CompiledPlant
from app.plant.definition import PlantDefinition
from app.plant.layout import Array


@dataclass(frozen=True)
class Observations:
    """Oldest first. n points, d features, m targets."""

    ids: NDArray[np.int64]  # (n,)
    features: Array  # (n, d): as the outputs felt them
    values: Array  # (n, m), as measured; NaN where an output was missing
    model: Array  # (n, m)
    known_variance: Array  # (n, m)
    count: Array  # (n, m), readings averaged into each point
    age: Array  # (n,); this and the next three are as in `Moments`
    daily: Array  # (n, 2 * harmonics)
    changes_since: Array  # (n, m)
    steps: Array  # (n, d, ages)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, selection: Any) -> "Observations":
        return Observations(*(getattr(self, field.name)[selection] for field in fields(self)))

    @property
    def filled(self) -> Array:
        """The values, with 0 for a missing one."""
        return np.where(np.isnan(self.values), 0.0, self.values)

    @property
    def when(self) -> Moments:
        return Moments(self.age, self.daily, self.changes_since.T, self.steps if self.steps.shape[2] else None)

    @property
    def periods(self) -> Array:
        """(n,): the same for points between which nothing is known to have changed, and 0 for the present."""
        return self.changes_since.sum(axis=1)

    def of_targets(self, targets: NDArray[np.int64]) -> "Observations":
        names = ("values", "model", "known_variance", "count", "changes_since")
        tables: dict[str, Any] = {name: getattr(self, name)[:, targets] for name in names}
        return replace(self, **tables)

    def without(self, readings: NDArray[np.bool_]) -> "Observations":
        """With these (n, m) as missing. A point that has none left is dropped."""
        if not readings.any():
            return self
        values = np.where(readings, np.nan, self.values)
        return replace(self, values=values)[~np.isnan(values).all(axis=1)]

    def with_changes(self, changes: Sequence[Sequence[int]]) -> "Observations":
        """With more changes in the whole plant, each given by the first measurements that showed it."""
        counts = self.changes_since.copy()
        for witnesses in changes:
            counts[: int(np.argmax(np.isin(self.ids, witnesses)))] += 1
        return replace(self, changes_since=counts)


def has_known_noise(definition: PlantDefinition, plant: CompiledPlant) -> NDArray[np.bool_]:
    """For each output element, whether its noise is stated and not to be estimated."""
    source = definition.tuning.noise
    return np.array(
        [
            definition.outputs[name].noise is not None
            and (source.get(name, "known") if isinstance(source, dict) else source) == "known"
            for name in plant.statement.outputs.names
        ]
    )


def known_noise(plant: CompiledPlant, measurements: Sequence[Measurement], stated: Array) -> Array:
    """Each reading's stated noise or standard error, whichever is larger; shape (measurements, outputs)."""
    statement, sd = plant.statement, stated
    if any(m.standard_errors for m in measurements):
        errors = [
            [m.standard_errors.get(label, m.standard_errors.get(name, 0.0)) for label, name in labels]
            for labels in [list(zip(statement.outputs.labels, statement.outputs.names, strict=True))]
            for m in measurements
        ]
        sd = np.maximum(sd, errors)
    return sd


def variance_of_rows(plant: CompiledPlant, space: Space, outputs: Array, sd: Array) -> Array:
    """The outputs' noise carried to each row through its slope; shape (measurements, rows)."""
    variance = np.zeros((len(outputs), len(plant.statement.rows)))
    # In slices, because the Jacobians of a large plant's whole history would not fit in memory.
    for first in range(0, len(outputs) if sd.any() else 0, 32):
        part = slice(first, first + 32)
        slopes = plant.linearize(space.measured[part], outputs[part])[2]
        variance[part] = np.square(np.nan_to_num(slopes, posinf=0, neginf=0) * sd[part, None, :]).sum(axis=2)
    return variance
