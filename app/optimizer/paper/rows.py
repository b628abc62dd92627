"""`learn: functions`: a GP for the cost and for each side of each limit."""

from functools import cached_property

import numpy as np

from app.optimizer.learning.surrogate import Local, Surrogate
from app.plant.layout import Array


class RowSurrogate(Surrogate):
    """The targets are rows."""

    @cached_property
    def noise(self) -> Array:
        return self.problem.targets.feeds @ self.target_noise

    @cached_property
    def steepness(self) -> Array:
        steepness = np.linalg.norm(self._shape.slopes(), axis=1)
        steepness[self._targets] = self.correction.scaling.steepness
        return np.where(steepness == 0, 1.0, steepness)

    def rows(self, conditions: Array, nominal: Array, target_mean: Array, target_sd: Array) -> tuple[Array, Array]:
        mean, sd = nominal.copy(), np.zeros_like(nominal)
        mean[:, self._targets], sd[:, self._targets] = target_mean, target_sd
        return mean, sd

    def difference(self, a: Array, b: Array) -> tuple[Array, Array]:
        conditions = self._space.conditions(np.array([a, b]))
        model = self.problem.nominal.values(conditions)
        means, spread = self.correction.difference(self._space.features(conditions), model[:, self._targets])
        mean, sd = model[0] - model[1], np.zeros(model.shape[1])
        mean[self._targets] = means[0] - means[1]
        sd[self._targets] = spread
        return mean, sd

    def by_targets(self, conditions: Array, target_mean: Array) -> Array:
        return np.tile(1.0 * self.problem.targets.feeds, (len(conditions), 1, 1))

    def _linearize(self, x: Array) -> Local:
        rows = self._targets
        mean, gradient = self.problem.nominal.linearize(self._space.conditions(x[None]))
        corrected = self._linearize_targets(x, mean[rows], gradient[rows])
        gradient = gradient[:, : len(x)]
        sd, sd_gradient = np.zeros(len(mean)), np.zeros(gradient.shape)
        mean[rows], sd[rows], gradient[rows], sd_gradient[rows] = corrected
        return Local(mean, sd, gradient, sd_gradient)
