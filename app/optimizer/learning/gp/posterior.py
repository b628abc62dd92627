"""The posterior of a batch of GPs. See `data` for the notation.

The model may come with k `shapes`: independent ways in which it can be off, each by one standard deviation. Near the
data the GP would make up for such an error. What it would not make up for adds to the variance.
"""

from functools import cached_property

import numpy as np

from app.optimizer.learning.gp.covariance import Factorization
from app.optimizer.learning.gp.data import Points
from app.optimizer.learning.gp.terms.term import Slicer
from app.optimizer.problem.clock import Moments
from app.plant.layout import Array

SMALLEST_VARIANCE = 1e-12


class Posterior:
    def __init__(self, factors: Factorization, outlook: Moments, shapes: Array | None = None) -> None:
        """`outlook` is the one moment for which moves are judged. `shapes` (m, k, n) are at the training points."""
        self.factors, self.outlook = factors, outlook
        if shapes is not None:
            self._shape_mean, self._shape_alpha = factors.weights_for(shapes)

    def predict(self, points: Points, shapes: Array | None = None) -> tuple[Array, Array]:
        """Mean and standard deviation, each (m, p)."""
        return self._predict(points, shapes)[:2]

    def joint(self, points: Points, shapes: Array | None, first: int) -> tuple[Array, Array, Array]:
        """The same at one moment, and the covariance (m, first, p) of the `first` points with all."""
        mean, sd, whitened, left = self._predict(points, shapes)
        covariance = self._prior(Points(points.x[:first], points.f[:, :first], points.when), points)
        covariance -= whitened[:, :first] @ whitened.transpose(0, 2, 1)
        if left is not None:
            covariance += left[:, :, :first].transpose(0, 2, 1) @ left
        return mean, sd, covariance

    def _predict(self, points: Points, shapes: Array | None) -> tuple[Array, Array, Array, Array | None]:
        cross = self._prior(points, self.factors.data.points)
        first, *others = (term.variance(points) for term in self.factors.terms)
        whitened = cross @ self.factors.inverse_root.transpose(0, 2, 1)
        variance = sum(others, first) - np.vecdot(whitened, whitened)
        left = None if shapes is None else self._left_of(shapes, cross)
        if left is not None:
            variance += np.square(left).sum(axis=1)
        return self._mean(cross), np.sqrt(np.maximum(variance, SMALLEST_VARIANCE)), whitened, left

    def difference(self, pair: Points, shapes: Array | None = None) -> tuple[Array, Array]:
        """The means (m, 2) at two points, and the standard deviation (m,) of their difference."""
        among, cross = self._prior(pair, pair), self._prior(pair, self.factors.data.points)
        change = cross[:, 0] - cross[:, 1]
        whitened = self.factors.inverse_root @ change[:, :, None]
        variance = among[:, 0, 0] - 2 * among[:, 0, 1] + among[:, 1, 1] - (whitened * whitened).sum(axis=(1, 2))
        if shapes is not None:
            variance += np.square(np.diff(self._left_of(shapes, cross))).sum(axis=(1, 2))
        return self._mean(cross), np.sqrt(np.maximum(variance, 0))

    def covariance(self, points: Points, shapes: Array | None = None) -> Array:
        """(m, p, p)"""
        prior, cross = self._prior(points, points), self._prior(points, self.factors.data.points)
        whitened = cross @ self.factors.inverse_root.transpose(0, 2, 1)
        if shapes is not None:
            left = self._left_of(shapes, cross)
            prior += left.transpose(0, 2, 1) @ left
        return prior - whitened @ whitened.transpose(0, 2, 1)

    def linearize(
        self, x: Array, f: Array, f_gradient: Array, shapes: tuple[Array, Array] | None = None
    ) -> tuple[Array, Array, Array, Array]:
        """At one point x (d,) and the outlook: mean (m,), standard deviation (m,) and their gradients (m, d).

        `shapes` are their values (m, k) and gradients (m, k, d).
        """
        factors = self.factors
        first, *others = (around(x, f, f_gradient) for around in self._slicers)
        cross = sum((part.cross for part in others), first.cross)
        variance = sum((part.variance for part in others), first.variance)
        whitened = factors.inverse_root @ cross[:, :, None]
        # Both results are sums over the training points, weighted by alpha and by K**-1 k.
        weights = np.concatenate([factors.alpha[:, None], whitened.transpose(0, 2, 1) @ factors.inverse_root], axis=1)
        if shapes is not None:
            weights = np.concatenate([weights, self._shape_alpha], axis=1)
        gradients = sum((part.pull(weights) for part in others), first.pull(weights))
        prior_gradient = sum((part.variance_gradient for part in others), first.variance_gradient)
        half_variance_gradient = 0.5 * prior_gradient - gradients[:, 1]
        if shapes is not None:
            left = self._left_of(shapes[0][:, :, None], cross[:, None])[:, :, 0]
            variance = variance + np.square(left).sum(axis=1)
            half_variance_gradient += (left[:, None] @ (shapes[1] - gradients[:, 2:]))[:, 0]
        sd = np.sqrt(np.maximum(variance - (whitened * whitened).sum(axis=(1, 2)), SMALLEST_VARIANCE))
        mean = factors.mean + np.vecdot(cross, factors.alpha)
        return mean, sd, gradients[:, 0], half_variance_gradient / sd[:, None]

    @cached_property
    def _slicers(self) -> list[Slicer]:
        return [term.slicer(self.outlook) for term in self.factors.terms]

    def _mean(self, cross: Array) -> Array:
        return self.factors.mean[:, None] + (cross @ self.factors.alpha[:, :, None])[:, :, 0]

    def _prior(self, a: Points, b: Points) -> Array:
        total, *others = (term.between(a, b) for term in self.factors.terms)
        for other in others:
            total += other
        return total

    def _left_of(self, shapes: Array, cross: Array) -> Array:
        """(m, k, p): what the GP does not make up for."""
        return shapes - self._shape_mean[:, :, None] - self._shape_alpha @ cross.transpose(0, 2, 1)
