"""The posterior of a batch of GPs. See `covariance` for the notation; p is the number of points asked about.

The model may come with k `shapes`: independent ways in which it can be off, each by one standard deviation. Near the
data the GP would make up for such an error. What it would not make up for adds to the variance.
"""

import numpy as np

from app.optimizer.learning.gp.covariance import GAIN, LEVEL, SIGNAL, TREND, WALK, Factorization, history_patterns
from app.plant.layout import Array

SMALLEST_VARIANCE = 1e-12


class Posterior:
    def __init__(self, factors: Factorization, shapes: Array | None = None) -> None:
        """`shapes` (m, k, n) are those at the training points. Each method then takes them at its own points."""
        self.factors = factors
        self._data = factors.data
        self._w = factors.w
        self._signal = factors.variances[:, SIGNAL, None]
        self._trend = factors.variances[:, TREND, None] * factors.w
        self._level = factors.variances[:, LEVEL, None]
        self._gain = factors.variances[:, GAIN, None]
        if shapes is not None:
            self._shape_mean, self._shape_alpha = factors.weights_for(shapes)

    def predict(
        self, x: Array, f: Array, past: tuple[Array, Array] | None = None, shapes: Array | None = None
    ) -> tuple[Array, Array]:
        """Mean and standard deviation, each (m, p), at x (p, d) where the model predicts f (m, p).

        With `past`, each point's age and changes since, this is the plant as it was then.
        """
        cross = self._prior(x, f, self._data.x, self._data.f)
        prior = self._signal + self._trend @ np.square(x).T + self._gain * f * f + self._data.constant
        if past is not None:
            age, changes = past
            variances, patterns = self.factors.variances[:, WALK:], self._data.history_patterns_with(x, age, changes)
            cross += (variances @ patterns.reshape(3, -1)).reshape(cross.shape)
            prior += variances @ np.array([age, age * age, changes])
        if shapes is not None:
            made_up = self._shape_mean[:, :, None] + self._shape_alpha @ cross.transpose(0, 2, 1)
            prior += np.square(shapes - made_up).sum(axis=1)
        mean = self.factors.mean[:, None] + (cross @ self.factors.alpha[:, :, None])[:, :, 0]
        whitened = cross @ self.factors.inverse_root.transpose(0, 2, 1)
        return mean, np.sqrt(np.maximum(prior - np.square(whitened).sum(axis=2), SMALLEST_VARIANCE))

    def difference(self, x: Array, f: Array, shapes: Array | None = None) -> tuple[Array, Array]:
        """Mean and standard deviation, each (m,), of the value at x[0] minus that at x[1]."""
        both = self._prior(x, f, np.concatenate([x, self._data.x]), np.concatenate([f, self._data.f], axis=1))
        change = both[:, 0] - both[:, 1]
        whitened = self.factors.inverse_root @ change[:, 2:, None]
        variance = change[:, 0] - change[:, 1] - (whitened * whitened).sum(axis=(1, 2))
        if shapes is not None:
            made_up = (self._shape_alpha * change[:, None, 2:]).sum(axis=2)
            variance += np.square(shapes[:, :, 0] - shapes[:, :, 1] - made_up).sum(axis=1)
        return (change[:, 2:] * self.factors.alpha).sum(axis=1), np.sqrt(np.maximum(variance, 0))

    def covariance(self, x: Array, f: Array, past: tuple[Array, Array], shapes: Array | None = None) -> Array:
        """(m, p, p), between the values that the plant had at these points at their own times."""
        data, variances = self._data, self.factors.variances[:, WALK:]
        cross = self._prior(x, f, data.x, data.f) + np.tensordot(variances, data.history_patterns_with(x, *past), 1)
        whitened = cross @ self.factors.inverse_root.transpose(0, 2, 1)
        prior = self._prior(x, f, x, f) + np.tensordot(variances, history_patterns((x, *past), (x, *past)), 1)
        if shapes is not None:
            left = shapes - self._shape_mean[:, :, None] - self._shape_alpha @ cross.transpose(0, 2, 1)
            prior += left.transpose(0, 2, 1) @ left
        return prior - whitened @ whitened.transpose(0, 2, 1)

    def linearize(
        self, x: Array, f: Array, f_gradient: Array, shapes: tuple[Array, Array] | None = None
    ) -> tuple[Array, Array, Array, Array]:
        """At one point x (d,): mean (m,), standard deviation (m,) and their gradients (m, d).

        `shapes` are their values (m, k) and gradients (m, k, d).
        """
        data, factors = self._data, self.factors
        gaps = x - data.x
        level_gaps = (f + data.plane @ x)[:, None] - data.h
        weighted_level_gaps = self._level * level_gaps
        correlation, slope = data.kernel(self._w @ (gaps * gaps).T + weighted_level_gaps * level_gaps)
        trend, gain = self._trend * x, self._gain * f[:, None]
        cross = self._signal * correlation + trend @ data.x.T + gain * data.f + data.constant
        whitened = factors.inverse_root @ cross[:, :, None]
        # Both results are sums over the training points, weighted by alpha and by K**-1 k.
        weights = np.concatenate([factors.alpha[:, None], whitened.transpose(0, 2, 1) @ factors.inverse_root], axis=1)
        if shapes is not None:
            weights = np.concatenate([weights, self._shape_alpha], axis=1)
        by_distance = weights * slope[:, None]
        gradients = (
            (2 * self._signal * self._w)[:, None] * (by_distance @ gaps)
            + (by_distance @ weighted_level_gaps[:, :, None]) * (2 * self._signal * (f_gradient + data.plane))[:, None]
            + self._trend[:, None] * (weights @ data.x)
            + (weights @ data.f[:, :, None]) * (self._gain * f_gradient)[:, None]
        )
        prior = self._signal[:, 0] + trend @ x + gain[:, 0] * f + data.constant
        half_variance_gradient = trend + gain * f_gradient - gradients[:, 1]
        if shapes is not None:
            left = shapes[0] - self._shape_mean - (self._shape_alpha * cross[:, None]).sum(axis=2)
            prior += np.square(left).sum(axis=1)
            half_variance_gradient += (left[:, None] @ (shapes[1] - gradients[:, 2:]))[:, 0]
        sd = np.sqrt(np.maximum(prior - (whitened * whitened).sum(axis=(1, 2)), SMALLEST_VARIANCE))
        sd_gradient = half_variance_gradient / sd[:, None]
        return factors.mean + (cross * factors.alpha).sum(axis=1), sd, gradients[:, 0], sd_gradient

    def _prior(self, a: Array, f_a: Array, b: Array, f_b: Array) -> Array:
        weighted = self._w[:, None, :] * a
        distances = (weighted * a).sum(axis=2)[:, :, None] + (self._w @ np.square(b).T)[:, None, :] - 2 * weighted @ b.T
        if self._data.has_levels:
            h_a, h_b = f_a + self._data.plane @ a.T, f_b + self._data.plane @ b.T
            distances += self._level[:, :, None] * np.square(h_a[:, :, None] - h_b[:, None, :])
        return (
            self._signal[:, :, None] * self._data.kernel(np.maximum(distances, 0))[0]
            + (self._trend[:, None, :] * a) @ b.T
            + (self._gain * f_a)[:, :, None] * f_b[:, None, :]
            + self._data.constant
        )
