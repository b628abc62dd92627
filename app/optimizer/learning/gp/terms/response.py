"""What is still to come of earlier steps, beyond a plain lag. It is 0 at rest. See `gp.data` for the notation.

    reading = value at rest + sum over features i and ages a of g_i(a) * step_i(a)

Each g is a stable spline (Pillonetto and De Nicolao, Automatica 2010): a random walk that dies away with age.

    cov(g(a), g(a')) = size**2 * exp(-decay * max(a, a'))

There is a fast one and a slow tail. Of each, one is shared by all features in proportion to their slopes, as when an
analyser lags. Another is each feature's own, as when one input acts at once or the wrong way.
"""

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.gp.data import Points
from app.optimizer.learning.gp.priors import Expectations, LogNormal
from app.optimizer.learning.gp.terms.drift import likeness
from app.optimizer.learning.gp.terms.term import Hyperparameter, Slice, Slicer, Term
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.paths import AGES, to_come
from app.plant.layout import Array


class Response(Term):
    """Its last size is of the unrest: a scatter that grows with the latest steps, for what no response explains."""

    def __init__(self, training: Points, slopes: Array, sizes: Array, settling: float) -> None:
        """`slopes` (m, d) are the best guess at the targets', and `sizes` (m, d) how large each may be."""
        self.hyperparameters = [Hyperparameter(name, 0, 1.0) for name in constants.RESPONSE_SIZES]
        self.active = np.ones((len(slopes), len(self.hyperparameters)))
        self._training, self._slopes, self._weights = training, slopes, sizes * sizes
        self._roots = [_root(to_come(AGES, settling * length)) for length in constants.RESPONSE_LENGTHS]
        self._known = self._shapes(training)
        count, alike = len(training.x), likeness(training.x, training.x)
        patterns = [shapes @ shapes.transpose(0, 2, 1) * alike for shapes in self._known]
        patterns.append(self._unrest(self._known)[:, :, None] * np.eye(count))
        self._patterns = np.stack(patterns, axis=1).reshape(len(slopes), len(patterns), count * count)

    def prior(self, expected: Expectations) -> list[LogNormal]:
        return [LogNormal(*belief) for belief in constants.RESPONSE_SIZES.values()]

    def in_training(self) -> Array:
        count = len(self._training.x)
        return (self.squares[:, None] @ self._patterns).reshape(-1, count, count)

    def gradient(self, weights: Array) -> Array:
        return self.squares * (self._patterns @ weights.reshape(len(weights), -1, 1))[:, :, 0]

    def between(self, a: Points, b: Points) -> Array:
        if a.when.steps is None or b.when.steps is None:
            return np.zeros((len(self.active), 1, 1))
        covariance = np.zeros((len(self.active), len(a.x), len(b.x)))
        pairs = zip(self._shapes(a), self._known if b is self._training else self._shapes(b), strict=True)
        for square, (first, second) in zip(self.squares.T, pairs, strict=False):
            covariance += square[:, None, None] * first @ second.transpose(0, 2, 1)
        return covariance * likeness(a.x, b.x)

    def variance(self, points: Points) -> Array:
        if points.when.steps is None:
            return np.zeros((len(self.active), 1))
        shapes = self._shapes(points)
        parts = [*(np.vecdot(each, each) for each in shapes), self._unrest(shapes)]
        return np.einsum("mk,kmp->mp", self.squares, parts)

    def slicer(self, when: Moments) -> Slicer:
        nothing = np.zeros((len(self.active), 1))
        at_rest = Slice(nothing, lambda weights: nothing[:, None], nothing[:, 0])
        return lambda x, f, f_gradient: at_rest

    def _shapes(self, points: Points) -> list[Array]:
        """For each kind of response (m, p, k): its k independent ways to be off, as they show at these points."""
        assert points.when.steps is not None
        shapes = []
        for root in self._roots:
            effects = points.when.steps @ root  # (p, d, ages)
            own = np.sqrt(self._weights)[:, None, :, None] * effects
            shapes += [(self._slopes @ effects).transpose(1, 0, 2), own.reshape(*own.shape[:2], -1)]
        return shapes

    def _unrest(self, shapes: list[Array]) -> Array:
        return np.vecdot(shapes[1], shapes[1])


def _root(variances: Array) -> Array:
    """R, for which R R' is the covariance of a walk with these variances. Ways too small to matter are left out."""
    increments = -np.diff(variances, append=0.0)
    return np.triu(np.ones((len(AGES), len(AGES))) * np.sqrt(increments))[:, increments > 1e-5 * variances[0]]
