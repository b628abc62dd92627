"""The doubt that a limit keeps while the plant stays at a point, since each reading there takes some of it away."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning.surrogate import Local, Surrogate
from app.plant.layout import Array

_STEP = 1e-4


@dataclass(frozen=True)
class Lasting:
    """Arrays have one entry a row."""

    noise: Array
    floor: Array  # the variance that no number of readings removes
    readings: float

    @classmethod
    def of(cls, surrogate: Surrogate, x: Array, readings: float) -> "Lasting":
        """A plant that changes by q between readings is never known better than a Kalman filter at rest knows it."""
        noise, q = np.maximum(surrogate.noise, 1e-12 * surrogate.steepness), surrogate.restlessness(x)
        at_rest = (q + np.sqrt(q * q + 4 * q * noise * noise)) / 2
        return cls(noise, at_rest + surrogate.allowance.variance, readings)

    def rows(self, rows: NDArray[np.intp]) -> "Lasting":
        return Lasting(self.noise[rows], self.floor[rows], self.readings)

    def sd(self, sd: Array) -> Array:
        """Its mean over the stay. The first setpoint has all of `sd`, and the one after k readings less."""
        variance = sd * sd
        removable = np.maximum(variance - self.floor, 0)
        ratio = removable / np.square(self.noise)
        later = 2 / (np.sqrt(1 + ratio) + np.sqrt(1 + self.readings * ratio))
        share = (1 + (self.readings - 1) * later) / self.readings
        return np.sqrt(variance - removable + removable * share * share)

    def local(self, local: Local) -> Local:
        sd, beside = self.sd(np.array([local.sd, (1 + _STEP) * local.sd]))
        slope = (beside - sd) / (_STEP * local.sd + 1e-300)
        return replace(local, sd=sd, sd_gradient=local.sd_gradient * slope[:, None])
