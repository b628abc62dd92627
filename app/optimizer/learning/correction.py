"""The GPs' correction of the model, for each target on its own scale."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.learning.gp.covariance import Factorization
from app.optimizer.learning.gp.data import Moments, Points
from app.optimizer.learning.gp.posterior import Posterior
from app.optimizer.learning.gp.priors import Prior
from app.optimizer.learning.model_doubt import ModelDoubt
from app.optimizer.learning.scaling import Scaling
from app.optimizer.learning.warping import Warp
from app.optimizer.problem.observations import Observations
from app.plant.layout import Array


@dataclass(frozen=True)
class Correction:
    """m targets. `model` arguments and all results are on the targets' scales, and end in an axis of m."""

    warp: Warp
    scaling: Scaling
    posterior: Posterior
    prior: Prior | None  # of a fit that was just made
    offset: Array  # from the posterior's hyperparameters to `theta`
    usual_stretch: Array  # where the steady noise has its stated size
    doubt: ModelDoubt | None = None

    @property
    def theta(self) -> Array:
        """With amplitudes on the targets' scales, and not in units of `scaling`."""
        return self.factors.theta + self.offset

    @property
    def factors(self) -> Factorization:
        return self.posterior.factors

    def misfit(self, training: Observations) -> Array:
        """(m,): minus the log of how probable the readings are in their own units, so that scales can be compared."""
        stretch = self.warp.stretch(np.nan_to_num(training.values))
        change_of_unit = (np.log(stretch * self.scaling.unit).T * self.factors.data.observed).sum(axis=1)
        penalty = 0.0 if self.prior is None else self.prior.penalty(self.factors.theta)[0]
        return self.factors.negative_log_likelihood() + penalty + change_of_unit

    def noise(self, values: Array) -> Array:
        """One reading's standard deviation where the targets have these values, in their own units."""
        data = self.factors.data
        stated = (data.known_variance * data.count)[:, -5:].max(axis=1)
        unstated = self.factors.noise.of_one_reading(np.square(self.usual_stretch / self.warp.stretch(values)))
        return self.scaling.unit * np.sqrt(unstated + stated)

    def _points(self, features: Array, model: Array, past: tuple[Array, Array] | None = None) -> Points:
        when = self.posterior.outlook.repeated(len(features))
        if past is not None:
            when = Moments(past[0], 0 * past[0], np.tile(past[1], (model.shape[1], 1)))
        return Points(features - self.scaling.origin, self.scaling.model_feature(model), when)

    def _shapes(self, features: Array) -> Array | None:
        return self.doubt.shapes(features) if self.doubt else None

    def predict(self, features: Array, model: Array, past: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        scaling, shapes = self.scaling, self._shapes(features)
        mean, sd = self.posterior.predict(self._points(features, model, past), shapes)
        return model + scaling.bias + mean.T * scaling.unit, sd.T * scaling.unit

    def recall(self, points: Observations) -> tuple[Array, Array]:
        """What these measurements should have shown when they were taken."""
        return self.predict(points.features, self.warp(points.model), (points.age, points.changes_since))

    def difference(self, features: Array, model: Array) -> tuple[Array, Array]:
        """The correction at the first of two points minus that at the second, and its deviation."""
        scaling, shapes = self.scaling, self._shapes(features)
        shift, spread = self.posterior.difference(self._points(features, model), shapes)
        return scaling.unit * shift, scaling.unit * spread

    def covariance(self, features: Array, model: Array, past: tuple[Array, Array]) -> Array:
        """(m, points, points)"""
        scaling, shapes = self.scaling, self._shapes(features)
        scaled = self.posterior.covariance(self._points(features, model, past), shapes)
        return scaled * np.square(scaling.unit)[:, None, None]

    def linearize(self, features: Array, model: Array, gradient: Array) -> tuple[Array, Array, Array, Array]:
        """At one point: mean, deviation, and their gradients (m, d)."""
        scaling, unit = self.scaling, self.scaling.unit[:, None]
        shapes = self.doubt.linearize(features) if self.doubt else None
        shift, spread, shift_gradient, spread_gradient = self.posterior.linearize(
            features - scaling.origin, (model - scaling.level) / scaling.unit, gradient / unit, shapes
        )
        mean = model + (scaling.bias + shift * scaling.unit)
        return mean, spread * scaling.unit, gradient + shift_gradient * unit, spread_gradient * unit
