"""The way by which the plant came to each measurement, as a sum of small steps. Needs no CasADi.

Ages are in eighths of the stated settling time. A table of steps ends in an axis of `AGES`, which is empty if every
measurement was taken at rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.optimizer.records import Measurement
from app.plant.layout import Array
from app.plant.paths import LAGS, TIME_CONSTANTS
from app.plant.statement import Statement

AGES = np.append(LAGS[1] / 4, LAGS[1:-1])
"""Of the step from each entry of a path to the one before it."""


def to_come(ages: Array, settling: float) -> Array:
    """The share of a step that a plain lag has yet to pass on."""
    return np.exp(-TIME_CONSTANTS * ages / settling)


def binned(ages: Array) -> Array:
    """(..., AGES): a step of each of these ages, shared between the two nearest."""
    places = np.interp(ages, AGES, np.arange(len(AGES)))
    return np.maximum(1 - np.abs(places[..., None] - np.arange(len(AGES))), 0)


@dataclass(frozen=True)
class Paths:
    """n measurements and c conditions, in their own units."""

    behind: Array  # (n, c): the mean while the outputs were read, less the measured value
    steps: Array  # (n, c, AGES), which led to that mean

    @classmethod
    def of(cls, statement: Statement, measurements: Sequence[Measurement], step: float) -> "Paths":
        """`step` is in seconds. A path that was kept under another settling time is brought to it."""
        labels = {label: index for index, label in enumerate(statement.conditions.labels)}
        kept = [(place, m.path) for place, m in enumerate(measurements) if m.path is not None]
        entries = np.zeros((len(measurements), len(labels), len(LAGS) if kept else 1))
        for place, path in kept:
            for label, offsets in path.offsets.items():
                if label in labels:
                    entries[place, labels[label]] = [*offsets, *[offsets[-1]] * (len(LAGS) - len(offsets))]
        steps = -np.diff(entries)
        for own_step in {path.step for _, path in kept if not np.isclose(path.step, step)}:
            places = [place for place, path in kept if path.step == own_step]
            steps[places] = steps[places] @ binned(AGES * own_step / step)
        return cls(entries[:, :, 0], steps)

    @property
    def are_kept(self) -> bool:
        return self.steps.shape[2] > 0

    def felt(self, measured: Array, settling: float) -> Array:
        """The conditions at rest that would give the same outputs, if those follow by a plain lag."""
        return measured + self.behind - self.steps @ to_come(AGES, settling) if self.are_kept else measured

    def lowest_within(self, measured: Array, age: float) -> Array:
        """The least that each condition was, from so long before each reading."""
        since = np.cumsum(self.steps[:, :, : np.count_nonzero(age >= AGES)], axis=2)
        return measured + self.behind - since.max(axis=2, initial=0.0)

    def continued(self, changes: Array, ahead: Array) -> Array:
        """(p, times, c, AGES): the steps of readings so far `ahead`, if these changes (p, c) follow the last."""
        fresh = (changes - self.behind[-1])[:, None, :, None] * binned(ahead - 0.5)[:, None]
        return fresh + self.steps[-1] @ binned(AGES + ahead[:, None])
