"""How the plant differs from its model, at all times alike. See `gp.data` for the notation."""

from functools import cached_property, partial

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.constants import NARROW, WIDE
from app.optimizer.learning.gp.data import Flags, Points
from app.optimizer.learning.gp.kernels import Kernel
from app.optimizer.learning.gp.priors import Expectations, LogNormal
from app.optimizer.learning.gp.terms.term import Hyperparameter, Slice, Slicer, Term, sum_of_products
from app.optimizer.problem.clock import Moments
from app.plant.layout import Array


class Shape(Term):
    """Wrong curvature and wrong slopes.

        w         1 / length ** 2, or 0 along a dimension that cannot matter
        h         the target's rough level: f, plus with no model a plane through the readings

        r(x, x') = sum(w * (x - x')**2) + level**2 * (h(x) - h(x'))**2
        k(x, x') = signal**2 * kernel(r) + tilt**2 * sum(w * x * x')

    With `level`, it can change quickly across a target's contours and slowly along them, whichever way they run.
    """

    def __init__(
        self, training: Points, kernel: Kernel, plane: Array, relevant: Flags, has_level: Flags, has_tilt: bool
    ) -> None:
        count, dimensions = training.x.shape
        self.hyperparameters = [
            *[Hyperparameter("length", 0, 0.15 * count / dimensions)] * dimensions,
            Hyperparameter("level", -1),
            Hyperparameter("signal", 1, 0.2 * count),
            Hyperparameter("tilt"),
        ]
        always = np.ones(len(relevant))
        self.active = np.column_stack([relevant, has_level, always, has_tilt * always])
        self._x, self._kernel, self._plane, self._has_levels = training.x, kernel, plane, bool(has_level.any())
        self._h = self._height(training)
        self._squared_gaps = np.square(self._x[:, None] - self._x).reshape(-1, dimensions)
        if self._has_levels:
            self._squared_rises = np.square(self._h[:, :, None] - self._h[:, None]).reshape(len(plane), -1)

    def prior(self, expected: Expectations) -> list[LogNormal]:
        lengths = constants.LENGTH / np.sqrt(expected.shares)
        spreads = np.where(expected.felt, constants.LENGTH_SD, constants.UNFELT_LENGTH_SD)
        is_blind = expected.is_limited & ~expected.is_modelled
        signal = np.where(is_blind, constants.BLIND_SIGNAL_SIZE, constants.SIGNAL_SIZE)
        tilt = constants.TILT_SIZE * np.maximum(expected.slope, 1.0)
        # How wrong the model is about some units tells how wrong it may be about one that has hardly run.
        of_units = partial(LogNormal, is_pooled=expected.is_owned)
        return [
            *(LogNormal(length, sd, sd, is_shared=True) for length, sd in zip(lengths.T, spreads.T, strict=True)),
            LogNormal(expected.unit / constants.LEVEL_LENGTH, NARROW, NARROW),
            of_units(signal * np.sqrt(expected.straight_share), WIDE, np.where(expected.is_limited, NARROW, WIDE)),
            of_units(tilt, constants.TILT_SD, np.where(expected.is_limited, NARROW, constants.TILT_SD)),
        ]

    @cached_property
    def _values(self) -> tuple[Array, Array, Array, Array]:
        """w (m, d); the squares of level and signal (m, 1); and tilt squared times w."""
        lengths, level, signal, tilt = self.squares[:, :-3], *self.squares[:, -3:, None].transpose(1, 0, 2)
        w = self.active[:, :-3] / (lengths + 1e-300)
        return w, level, signal, tilt * w

    @cached_property
    def _correlation(self) -> tuple[Array, Array]:
        """Among the training points (m, n * n), and its derivative by r."""
        w, level, _, _ = self._values
        distances = w @ self._squared_gaps.T
        if self._has_levels:
            distances += level * self._squared_rises
        return self._kernel(distances)

    def in_training(self) -> Array:
        _, _, signal, tilt = self._values
        covariance = (tilt[:, None] * self._x) @ self._x.T
        covariance += (signal * self._correlation[0]).reshape(covariance.shape)
        return covariance

    def gradient(self, weights: Array) -> Array:
        (w, level, signal, tilt), (correlation, slope) = self._values, self._correlation
        flat = weights.reshape(correlation.shape)
        by_distance = flat * slope
        by_tilt = tilt * ((weights @ self._x) * self._x).sum(axis=1)
        gradient = np.zeros(self.squares.shape)
        gradient[:, :-3] = -signal * w * (by_distance @ self._squared_gaps) - by_tilt
        if self._has_levels:
            gradient[:, -3] = (signal * level)[:, 0] * sum_of_products(by_distance, self._squared_rises)
        gradient[:, -2] = signal[:, 0] * sum_of_products(flat, correlation)
        gradient[:, -1] = by_tilt.sum(axis=1)
        return gradient

    def between(self, a: Points, b: Points) -> Array:
        w, level, signal, tilt = self._values
        weighted = w[:, None] * a.x
        distances = -2 * weighted @ b.x.T
        distances += (weighted * a.x).sum(axis=2)[:, :, None]
        distances += (w @ np.square(b.x).T)[:, None]
        if self._has_levels:
            distances += level[:, :, None] * np.square(self._height(a)[:, :, None] - self._height(b)[:, None])
        covariance = self._kernel(np.maximum(distances, 0, out=distances))[0]
        covariance *= signal[:, :, None]
        covariance += np.matmul(tilt[:, None] * a.x, b.x.T, out=distances)
        return covariance

    def variance(self, points: Points) -> Array:
        _, _, signal, tilt = self._values
        return signal + tilt @ np.square(points.x).T

    def slicer(self, when: Moments) -> Slicer:
        w, level, signal, tilt = self._values
        steepness = (2 * signal * w)[:, None]

        def around(x: Array, f: Array, f_gradient: Array) -> Slice:
            gaps = x - self._x
            distances = w @ (gaps * gaps).T
            if self._has_levels:
                rises = (f + self._plane @ x)[:, None] - self._h
                distances += level * rises * rises
            correlation, slope = self._kernel(distances)

            def pull(weights: Array) -> Array:
                by_distance = weights * slope[:, None]
                gradients = steepness * (by_distance @ gaps) + tilt[:, None] * (weights @ self._x)
                if self._has_levels:
                    uphill = 2 * signal * level * (f_gradient + self._plane)
                    gradients += (by_distance @ rises[:, :, None]) * uphill[:, None]
                return gradients

            tilted = tilt * x
            return Slice(signal * correlation + tilted @ self._x.T, pull, signal[:, 0] + tilted @ x, 2 * tilted)

        return around

    def _height(self, points: Points) -> Array:
        return points.f + self._plane @ points.x.T


class Gain(Term):
    """A model that is biased, and too steep, too flat or backwards: offset + gain**2 * f(x) * f(x')."""

    def __init__(self, training: Points, offset: Array | float = constants.OFFSET_VARIANCE) -> None:
        self.hyperparameters, self.active = [Hyperparameter("gain", 0)], np.ones((len(training.f), 1))
        self._f, self._offset = training.f, np.reshape(offset, (-1, 1))

    def prior(self, expected: Expectations) -> list[LogNormal]:
        return [LogNormal(constants.GAIN_SIZE, NARROW, NARROW, is_pooled=expected.is_owned)]

    def in_training(self) -> Array:
        return self._between(self._f, self._f)

    def gradient(self, weights: Array) -> Array:
        return self.squares * _weighted_square(weights, self._f)

    def between(self, a: Points, b: Points) -> Array:
        return self._between(a.f, b.f)

    def variance(self, points: Points) -> Array:
        return self._offset + self.squares * np.square(points.f)

    def slicer(self, when: Moments) -> Slicer:
        return lambda x, f, f_gradient: _one_shape(self.squares, self._f, f, f_gradient, self._offset)

    def _between(self, a: Array, b: Array) -> Array:
        return self._offset[:, None] + _scaled_products(self.squares, a, b)


class Bowl(Term):
    """Curvature that all directions share: bowl**2 * |x|**2 * |x'|**2.

    `Shape` learns each direction's curvature by itself. With many inputs, every new direction would then be a surprise.
    A unit's own output has this along its load alone: read at low loads only, its curve may still bend either way.
    """

    def __init__(self, training: Points, relevant: Flags) -> None:
        """`relevant` (m, d) is all false for a GP that has no such term."""
        self.hyperparameters = [Hyperparameter("bowl")]
        self.active = np.where(relevant.any(axis=1, keepdims=True), 1.0, 0.0)
        self._relevant = 1.0 * relevant
        self._depth = self._depth_at(training)

    def prior(self, expected: Expectations) -> list[LogNormal]:
        size = np.where(expected.is_owned, constants.UNIT_BOWL_SIZE, constants.BOWL_SIZE)
        return [LogNormal(size * np.sqrt(expected.straight_share), WIDE, NARROW, is_pooled=expected.is_owned)]

    def in_training(self) -> Array:
        return _scaled_products(self.squares, self._depth, self._depth)

    def gradient(self, weights: Array) -> Array:
        return self.squares * _weighted_square(weights, self._depth)

    def between(self, a: Points, b: Points) -> Array:
        return _scaled_products(self.squares, self._depth_at(a), self._depth_at(b))

    def variance(self, points: Points) -> Array:
        return self.squares * np.square(self._depth_at(points))

    def slicer(self, when: Moments) -> Slicer:
        def around(x: Array, f: Array, f_gradient: Array) -> Slice:
            return _one_shape(self.squares, self._depth, self._relevant @ (x * x), 2 * self._relevant * x)

        return around

    def _depth_at(self, points: Points) -> Array:
        return self._relevant @ np.square(points.x).T


def _scaled_products(square: Array, a: Array, b: Array) -> Array:
    """(m, p, q): the covariance of one shape of unknown size, from its values (m, p) and (m, q)."""
    return (square * a)[:, :, None] * b[:, None]


def _weighted_square(weights: Array, shape: Array) -> Array:
    return (shape[:, None] @ weights @ shape[:, :, None])[:, 0]


def _one_shape(square: Array, in_training: Array, value: Array, gradient: Array, offset: Array | float = 0.0) -> Slice:
    """Around a point at which the shape has this `value` (m,) and `gradient` (m, d)."""
    scaled, scaled_gradient = square * value[:, None], square * gradient
    return Slice(
        cross=offset + scaled * in_training,
        pull=lambda weights: (weights @ in_training[:, :, None]) * scaled_gradient[:, None],
        variance=(offset + scaled * value[:, None])[:, 0],
        variance_gradient=2 * scaled * gradient,
    )
