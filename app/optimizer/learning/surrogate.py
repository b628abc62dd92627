"""The model corrected by the GPs: the best guess at every row of the problem, in the user's units."""

import copy
from dataclasses import dataclass

import numpy as np

from app.optimizer.learning.covariance import NOISE, NOISE_FLOOR, Factorization
from app.optimizer.learning.gp import Posterior
from app.optimizer.learning.scaling import Scaling
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

PRIOR_FREEDOM, STATED_NOISE_FREEDOM = 4.0, 6.0
"""What the prior, and a stated noise level, are worth in readings."""
FAR_FROM_DATA = 4.0
"""The deviation, in units of the noise, at which half of the widening applies."""


@dataclass(frozen=True, slots=True)
class Local:
    """At one point: (rows,) values and (rows, free inputs) gradients."""

    mean: Array
    sd: Array
    mean_gradient: Array
    sd_gradient: Array


class Surrogate:
    def __init__(
        self, problem: Problem, training: Observations, scaling: Scaling, factors: Factorization, theta: Array
    ) -> None:
        self.problem, self.training, self.scaling, self.factors, self.theta = problem, training, scaling, factors, theta
        self._posterior = Posterior(factors)
        self._learned, self._space = problem.learned, problem.space
        self.steepness = scaling.steepness
        """For each row, roughly how much it changes across the inputs' range."""
        recent = (factors.data.known_variance * factors.data.count)[:, -5:].max(axis=1)
        self.noise = np.zeros(len(self.steepness))
        self.noise[self._learned] = scaling.unit * np.sqrt(factors.variances[:, NOISE] + recent + NOISE_FLOOR**2)

        self.freedom = PRIOR_FREEDOM + factors.noise_freedom() + STATED_NOISE_FREEDOM * problem.noise_is_stated
        """For each learned row, the degrees of freedom of its errors."""
        self._stretch = np.zeros(len(self.noise))

    def widened(self, stretch: Array) -> "Surrogate":
        """With each learned row's deviation raised by this share of itself, wherever it is well above the noise."""
        wider = copy.copy(self)
        wider._stretch = np.zeros(len(self.noise))
        wider._stretch[self._learned] = stretch
        return wider

    def _widened(self, sd: Array) -> tuple[Array, Array]:
        novelty = sd * sd / (sd * sd + (FAR_FROM_DATA * self.noise) ** 2 + 1e-300)
        return sd * (1 + self._stretch * novelty), 1 + self._stretch * novelty * (3 - 2 * novelty)

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Mean and standard deviation, each (points, rows); NaN where the model does not solve."""
        return self.predict_under(self._space.conditions(x))

    def predict_under(self, conditions: Array) -> tuple[Array, Array]:
        mean, learned = self.problem.nominal.values(conditions), self._learned
        sd = np.zeros_like(mean)
        mean[:, learned], sd[:, learned] = self._correct(self._space.features(conditions), mean[:, learned])
        return mean, self._widened(sd)[0]

    def recall(self, points: Observations) -> tuple[Array, Array]:
        """What these measurements should have shown when they were taken; each (points, learned rows)."""
        return self._correct(points.features, points.model, (points.age, points.changes_since))

    def _correct(self, features: Array, model: Array, past: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        scaling = self.scaling
        mean, sd = self._posterior.predict(features - scaling.origin, scaling.model_feature(model), past)
        return model + scaling.bias + mean.T * scaling.unit, sd.T * scaling.unit

    def difference(self, a: Array, b: Array) -> tuple[Array, Array]:
        """Mean and deviation of each row at a minus the same at b. What their errors have in common cancels."""
        conditions, scaling, learned = self._space.conditions(np.array([a, b])), self.scaling, self._learned
        model = self.problem.nominal.values(conditions)
        features = self._space.features(conditions) - scaling.origin
        shift, spread = self._posterior.difference(features, scaling.model_feature(model[:, learned]))
        mean, sd = model[0] - model[1], np.zeros(len(self.noise))
        mean[learned] += scaling.unit * shift
        sd[learned] = scaling.unit * spread
        return mean, sd

    def linearize(self, x: Array) -> Local:
        learned, scaling, size = self._learned, self.scaling, len(x)
        mean, gradient = self.problem.nominal.linearize(x)
        unit = scaling.unit[:, None]
        shift, spread, shift_gradient, spread_gradient = self._posterior.linearize(
            np.concatenate([x, self._space.context]) - scaling.origin,
            (mean[learned] - scaling.level) / scaling.unit,
            gradient[learned] / unit,
        )
        sd, sd_gradient = np.zeros(len(mean)), np.zeros(gradient.shape)
        mean[learned] += scaling.bias + shift * scaling.unit
        gradient[learned] += shift_gradient * unit
        sd[learned], sd_gradient[learned] = spread * scaling.unit, spread_gradient * unit
        sd, slope = self._widened(sd)
        return Local(mean, sd, gradient[:, :size], sd_gradient[:, :size] * slope[:, None])
