"""The GPs' correction of the model, for each target on its own scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.optimizer.learning.fit import Hyperparameters
from app.optimizer.learning.gp.covariance import Factorization
from app.optimizer.learning.gp.data import Points
from app.optimizer.learning.gp.posterior import Posterior
from app.optimizer.learning.gp.priors import Prior
from app.optimizer.learning.model_doubt import ModelDoubt
from app.optimizer.learning.scaling import Scaling
from app.optimizer.learning.warping import Warp
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import is_among_the_latest
from app.plant.layout import Array


@dataclass(frozen=True)
class Correction:
    """m targets. `model` arguments and all results are on the targets' scales, and end in an axis of m."""

    warp: Warp
    scaling: Scaling
    posterior: Posterior
    prior: Prior | None  # of a fit that was just made
    offset: Array  # from the posterior's hyperparameters to `hyperparameters`
    usual_stretch: Array  # where the steady noise has its stated size
    doubt: ModelDoubt | None = None

    @property
    def hyperparameters(self) -> Hyperparameters:
        """With amplitudes on the targets' scales, and not in units of `scaling`."""
        return dict(zip(self.factors.covariance.labels, (self.factors.theta + self.offset).T, strict=True))

    @property
    def factors(self) -> Factorization:
        return self.posterior.factors

    def misfit(self, training: Observations) -> Array:
        """(m,): minus the log of how probable the readings are in their own units, so that scales can be compared."""
        stretch = self.warp.stretch(training.filled)
        change_of_unit = (np.log(stretch * self.scaling.unit).T * self.factors.data.observed).sum(axis=1)
        penalty = 0.0 if self.prior is None else self.prior.penalty(self.factors.theta)[0]
        return self.factors.negative_log_likelihood() + penalty + change_of_unit

    def noise(self, values: Array) -> Array:
        """One reading's standard deviation where the targets have these values, in their own units."""
        unstated = self.factors.noise.of_one_reading(np.square(self.usual_stretch / self.warp.stretch(values)))
        return self.scaling.unit * np.sqrt(unstated + self._stated_variance)

    @cached_property
    def _stated_variance(self) -> Array:
        data = self.factors.data
        return np.where(is_among_the_latest(data.y.T, 5).T, data.known_variance * data.count, 0.0).max(axis=1)

    def _points(self, features: Array, model: Array, when: Moments | None = None) -> Points:
        return Points(features - self.scaling.origin, self.scaling.model_feature(model), when or self.posterior.outlook)

    def _shapes(self, features: Array) -> Array | None:
        return self.doubt.shapes(features) if self.doubt else None

    def predict(self, features: Array, model: Array, when: Moments | None = None) -> tuple[Array, Array]:
        scaling, shapes = self.scaling, self._shapes(features)
        mean, sd = self.posterior.predict(self._points(features, model, when), shapes)
        return model + scaling.bias + mean.T * scaling.unit, sd.T * scaling.unit

    def joint(self, features: Array, model: Array, first: int) -> tuple[Array, Array, Array]:
        """The same, and the covariance (m, first, points) of the `first` points with all."""
        scaling = self.scaling
        mean, sd, covariance = self.posterior.joint(self._points(features, model), self._shapes(features), first)
        covariance *= np.square(scaling.unit)[:, None, None]
        return model + scaling.bias + mean.T * scaling.unit, sd.T * scaling.unit, covariance

    def recall(self, points: Observations) -> tuple[Array, Array]:
        """What these measurements should have shown when they were taken."""
        return self.predict(points.features, self.warp(points.model), points.when)

    def difference(self, features: Array, model: Array) -> tuple[Array, Array]:
        """The means (2, m) at two points, and the deviation of their difference."""
        scaling, shapes = self.scaling, self._shapes(features)
        mean, spread = self.posterior.difference(self._points(features, model), shapes)
        return model + scaling.bias + mean.T * scaling.unit, scaling.unit * spread

    def covariance(self, features: Array, model: Array, when: Moments) -> Array:
        """(m, points, points)"""
        scaling, shapes = self.scaling, self._shapes(features)
        scaled = self.posterior.covariance(self._points(features, model, when), shapes)
        return scaled * np.square(scaling.unit)[:, None, None]

    def variance_against_the_first(self, features: Array, model: Array, when: Moments) -> Array:
        """(points, m): of the difference between each point and the first."""
        covariance = self.covariance(features, model, when)
        own = np.diagonal(covariance, axis1=1, axis2=2)
        return np.maximum(own + own[:, :1] - 2 * covariance[:, 0], 0).T

    def linearize(self, features: Array, model: Array, gradient: Array) -> tuple[Array, Array, Array, Array]:
        """At one point: mean, deviation, and their gradients (m, d)."""
        scaling, unit = self.scaling, self.scaling.unit[:, None]
        shapes = self.doubt.linearize(features) if self.doubt else None
        shift, spread, shift_gradient, spread_gradient = self.posterior.linearize(
            features - scaling.origin, (model - scaling.level) / scaling.unit, gradient / unit, shapes
        )
        mean = model + (scaling.bias + shift * scaling.unit)
        return mean, spread * scaling.unit, gradient + shift_gradient * unit, spread_gradient * unit
