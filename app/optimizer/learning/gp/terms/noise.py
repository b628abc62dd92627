"""The scatter of readings about the plant's true value. See `gp.data` for the notation."""

import numpy as np

from app.optimizer.learning.constants import NARROW, NOISE_FLOOR, WIDE
from app.optimizer.learning.gp.data import Flags, TrainingSet
from app.optimizer.learning.gp.priors import Expectations, LogNormal
from app.optimizer.learning.gp.terms.term import Hyperparameter, Source
from app.plant.layout import Array


class Noise(Source):
    """On a logarithmic scale `noise` is a share of the reading, and `steady_noise` constant in the target's unit."""

    def __init__(self, data: TrainingSet, steady_share: Array, is_estimated: Flags, has_steady: Flags) -> None:
        """`steady_share` (m, n) multiplies the steady noise's variance."""
        count, dimensions = data.points.x.shape
        spare = max(count - dimensions - 1, 0)
        self.hyperparameters = [Hyperparameter("noise", 1, 0.8 * spare), Hyperparameter("steady_noise")]
        self.active = np.column_stack([is_estimated, has_steady])
        self._shares = np.stack([1 / data.count, steady_share / data.count], axis=1)
        self._known = data.known_variance + NOISE_FLOOR**2

    def prior(self, expected: Expectations) -> list[LogNormal]:
        each_kind = expected.unstated_noise * np.where(expected.is_logarithmic, 0.6, 1.0)
        return [LogNormal(each_kind, WIDE, NARROW, is_pooled=True), LogNormal(each_kind, WIDE, WIDE)]

    def in_training(self) -> Array:
        """(m, n), the variance of each point."""
        return (self.squares[:, None] @ self._shares)[:, 0] + self._known

    def gradient(self, weights: Array) -> Array:
        return self.squares * (self._shares @ weights.diagonal(axis1=1, axis2=2)[:, :, None])[:, :, 0]

    def of_one_reading(self, steady_share: Array) -> Array:
        """(..., m), the variance that is not stated."""
        return self.squares[:, 0] + self.squares[:, 1] * steady_share + NOISE_FLOOR**2
