"""Balls, in scaled inputs, that no setpoint may enter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.plant.layout import Array


@dataclass(frozen=True)
class KeepOut:
    centers: Array  # (balls, free inputs)
    radii: Array

    def __add__(self, other: "KeepOut") -> "KeepOut":
        return KeepOut(np.vstack([self.centers, other.centers]), np.concatenate([self.radii, other.radii]))

    def covers(self, x: Array) -> NDArray[np.bool_]:
        """For one point, or for one a row."""
        return np.asarray((np.linalg.norm(x[..., None, :] - self.centers, axis=-1) < self.radii).any(axis=-1))
