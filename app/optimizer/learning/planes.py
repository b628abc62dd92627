"""Least-squares planes through the readings.

Data that follows a narrow band shows little change for the distance that it covers, however steep the band's sides
are. A plane sees those sides.
"""

from dataclasses import dataclass

import numpy as np

from app.optimizer.learning import constants
from app.plant.layout import Array


@dataclass(frozen=True)
class Planes:
    slopes: Array  # (m, d)
    clear_slopes: Array  # the part of them that stands out of the scatter about the plane
    steepness: Array  # (m,), the norm of that
    is_tested: bool  # with few points to spare a plane fits any readings, and a GP on it would be sure of nonsense

    @classmethod
    def through(cls, x: Array, y: Array) -> "Planes":
        """x (n, d) and y (m, n) both have a mean of 0; y is NaN where a reading is missing."""
        y, (count, dimensions) = np.nan_to_num(y), x.shape
        scatter, directions = np.linalg.eigh(x.T @ x)
        scatter = np.maximum(scatter, 0) + constants.NARROWEST**2
        turned = x @ directions
        slopes = y @ turned / scatter
        spare = count - 1 - dimensions
        misfit = np.square(y - slopes @ turned.T).sum(axis=1, keepdims=True) / max(spare, 1)
        clear = np.maximum(np.square(slopes) - 4 * misfit / scatter, 0) * (spare > 0)
        clear_slopes = (np.sign(slopes) * np.sqrt(clear)) @ directions.T
        return cls(slopes @ directions.T, clear_slopes, np.sqrt(clear.sum(axis=1)), spare >= dimensions)
