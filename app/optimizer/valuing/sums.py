"""Gains whose errors are related, and their sums. Needs no CasADi."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.plant.layout import Array


@dataclass(frozen=True)
class Gains:
    mean: Array  # (n,), in the objective's unit; NaN for a measurement that cannot be valued
    group_of: NDArray[np.int64]  # (n,)
    covariance: Array  # (groups, groups)

    def sd_of_sum(self, weights: Array) -> float:
        pooled = np.bincount(self.group_of, weights * ~np.isnan(self.mean), len(self.covariance))
        return max(float(pooled @ self.covariance @ pooled), 0.0) ** 0.5


@dataclass(frozen=True)
class Excess:
    """By how much some measurements of a stretch are past each side of one limit."""

    name: str
    window: float  # the seconds over which the limit is averaged; 0 if it is not
    places: NDArray[np.int64]  # in the stretch
    values: Array  # (measurements, sides)
    deadband: Array | float  # what the noise of one reading explains
