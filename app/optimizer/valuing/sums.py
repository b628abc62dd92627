"""What the service asks and is told of gains, whose errors are related. Needs no CasADi."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.plant.layout import Array

FROM_SETPOINTS, FROM_HAND_MOVES, TOTAL = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
"""Which parts of a gain are summed."""


@dataclass(frozen=True)
class Gains:
    """Each has two parts: from setpoints, and from moves by hand."""

    parts: Array  # (2, n), in the objective's unit; NaN for a measurement that cannot be valued
    group_of: NDArray[np.int64]  # (n,)
    covariance: Array  # (2, groups, 2, groups)

    @property
    def mean(self) -> Array:
        return self.parts.sum(axis=0)

    def sum(self, weights: Array, parts: Array = TOTAL) -> Array:
        """Its mean and standard deviation."""
        weights = weights * ~np.isnan(self.mean)
        pooled = np.outer(parts, np.bincount(self.group_of, weights, self.covariance.shape[1])).ravel()
        variance = pooled @ self.covariance.reshape(len(pooled), -1) @ pooled
        return np.array([parts @ np.nan_to_num(self.parts) @ weights, max(variance, 0.0) ** 0.5])


@dataclass(frozen=True)
class Excess:
    """By how much the plant was past each side of one limit, at some measurements of a stretch."""

    name: str
    window: float  # the seconds over which the limit is averaged; 0 if it is not
    places: NDArray[np.int64]  # in the stretch
    values: Array  # (measurements, sides)
    sd: Array


@dataclass(frozen=True)
class Spells:
    """Of an on/off test that is to come. Times are seconds."""

    ahead: Array  # from the latest measurement to the middle of each
    is_off: NDArray[np.bool_]
    length: float
    interval: float  # between measurements


@dataclass(frozen=True)
class Prospect:
    gain: float  # over the baseline, in the objective's unit
    sd_without: float  # of that gain during the spells, once they are over: without the test, and with it
    sd_with: float
    moves: int  # from one side to the other
    start_costs: float  # of going to the baseline and back


@dataclass(frozen=True)
class SpellReadings:
    gains: Array  # (n,): as read, over one fixed picture of the baseline; NaN if there is no reading
    offsets: Array  # (n, inputs): from the baseline, as shares of the ranges
