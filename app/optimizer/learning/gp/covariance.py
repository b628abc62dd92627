"""The covariance of the training data, and its marginal likelihood. All GPs share their inputs and go as one batch.

Notation
    m, n, d   numbers of GPs, training points and dimensions
    x         scaled inputs and disturbances, measured from the middle of the data
    y         plant minus model, in units of each GP's scale
    f         the model's own prediction, in the same units
    h         the target's rough level: f, or with no model a plane through the readings
    theta     (m, d + 9) logarithms: d length scales, then the amplitudes named below
    w         1 / length scale ** 2, or 0 along a dimension that cannot matter

    r(x, x') = sum(w * (x - x')**2) + level**2 * (h(x) - h(x'))**2
    k(x, x') = signal**2 * kernel(r)                         smooth mismatch
             + trend**2 * sum(w * x * x')                    linear mismatch
             + gain**2 * f(x) * f(x')                        a model that is too steep, too flat or backwards
             + constant

With `level`, the mismatch can change quickly across a target's contours and slowly along them, whichever way they run.

A reading has `noise`. On a logarithmic scale that is a share of the reading, so there it also has a `steady noise`,
which is constant in the target's own unit.

The GP describes the plant as it is now. The past differs from it by a random `walk`, a steady `ramp` and a `jump` at
each known change. Those act as correlated noise on old points, and are no part of a prediction.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.spatial.distance import cdist

from app.optimizer.learning.gp.kernels import Kernel
from app.plant.layout import Array

LEVEL, STEADY_NOISE, SIGNAL, TREND, GAIN, NOISE, WALK, RAMP, JUMP = range(-9, 0)
AMPLITUDES = 9
NOISE_FLOOR = 1e-4
"""Keeps the matrix well conditioned when a point is repeated with no noise."""
CHANGE_LENGTH_SCALE = 0.7


@dataclass(frozen=True)
class TrainingSet:
    x: Array  # (n, d)
    y: Array  # (m, n), NaN where the output was missing
    f: Array  # (m, n)
    plane: Array  # (m, d), so that h = f + plane @ x
    known_variance: Array  # (m, n), the part of the noise that needs no estimate
    steady_share: Array  # (m, n), multiplies the steady noise's variance
    count: Array  # (m, n), readings averaged into each point
    age: Array  # (n,), in measurements
    changes_since: Array  # (n,)
    relevant: NDArray[np.bool_]  # (m, d)
    active: NDArray[np.bool_]  # (m, 9), which amplitudes are in use
    constant: float
    kernel: Kernel

    @cached_property
    def observed(self) -> Array:
        return (~np.isnan(self.y)).astype(float)

    @cached_property
    def targets(self) -> Array:
        """(m, n, 2): y and a column of ones, both zero where y is missing."""
        return np.stack([np.where(self.observed, self.y, 0.0), self.observed], axis=2)

    @cached_property
    def pair_mask(self) -> Array | None:
        return None if self.observed.all() else self.observed[:, :, None] * self.observed[:, None, :]

    @cached_property
    def squared_gaps(self) -> Array:
        """(n * n, d)"""
        return np.square(self.x[:, None] - self.x[None]).reshape(-1, self.x.shape[1])

    @cached_property
    def has_levels(self) -> bool:
        return bool(self.active[:, LEVEL].any())

    @cached_property
    def h(self) -> Array:
        return self.f + self.plane @ self.x.T

    @cached_property
    def squared_level_gaps(self) -> Array:
        """(m, n * n)"""
        return np.square(self.h[:, :, None] - self.h[:, None]).reshape(len(self.h), len(self.x) ** 2)

    @cached_property
    def history_patterns(self) -> Array:
        """(3, n * n): the covariance of a unit walk, ramp and jump."""
        return self.history_patterns_with(self.x, self.age, self.changes_since).reshape(3, -1)

    def history_patterns_with(self, x: Array, age: Array, changes_since: Array) -> Array:
        """(3, p, n): the same between p other points and the training points."""
        return history_patterns((x, age, changes_since), (self.x, self.age, self.changes_since))


def history_patterns(first: tuple[Array, Array, Array], second: tuple[Array, Array, Array]) -> Array:
    """Between two sets of points, each given as x, age and changes since."""
    (x, age, changes), (other_x, other_age, other_changes) = first, second
    likeness = np.exp(cdist(x, other_x, "sqeuclidean") / (-2 * CHANGE_LENGTH_SCALE**2))
    walk, ramp = np.minimum.outer(age, other_age), np.multiply.outer(age, other_age)
    return np.array([walk, ramp, np.minimum.outer(changes, other_changes)]) * likeness


class Factorization:
    """The training covariance K at given hyperparameters, with the constant mean that is most likely under it."""

    def __init__(self, data: TrainingSet, theta: Array) -> None:
        m, n = data.y.shape
        self.data, self.theta = data, theta
        self.w = np.exp(-2 * theta[:, :-AMPLITUDES]) * data.relevant
        self.variances = variances = np.exp(2 * theta[:, -AMPLITUDES:]) * data.active
        distances = self.w @ data.squared_gaps.T
        if data.has_levels:
            distances += variances[:, LEVEL, None] * data.squared_level_gaps
        self._correlation, self._correlation_slope = data.kernel(distances)
        flat = variances[:, SIGNAL, None] * self._correlation + variances[:, WALK:] @ data.history_patterns
        covariance = flat.reshape(m, n, n)
        covariance += ((variances[:, TREND, None] * self.w)[:, None, :] * data.x) @ data.x.T
        covariance += (variances[:, GAIN, None] * data.f)[:, :, None] * data.f[:, None, :]
        covariance += data.constant
        if data.pair_mask is not None:
            covariance *= data.pair_mask
        unstated = variances[:, NOISE, None] + variances[:, STEADY_NOISE, None] * data.steady_share
        self.noise = unstated / data.count + data.known_variance + NOISE_FLOOR**2
        flat[:, :: n + 1] += np.where(data.observed, self.noise, 1.0)

        self.inverse_root = np.empty_like(covariance)  # K**-1 = inverse_root.T @ inverse_root
        for index, matrix in enumerate(covariance):
            self.inverse_root[index] = _inverse_cholesky(matrix)
        self._log_root_determinant = -np.log(self.inverse_root.reshape(m, n * n)[:, :: n + 1]).sum(axis=1)
        if data.pair_mask is not None:
            self.inverse_root *= data.pair_mask
        whitened = self.inverse_root @ data.targets
        y, ones = whitened[:, :, 0], whitened[:, :, 1]
        self.mean = (y * ones).sum(axis=1) / np.maximum((ones * ones).sum(axis=1), 1e-300)
        self._misfit = y - self.mean[:, None] * ones
        self.alpha = (self._misfit[:, None, :] @ self.inverse_root)[:, 0]  # K**-1 (y - mean)

    def weights_for(self, others: Array) -> tuple[Array, Array]:
        """`mean` (m, k) and `alpha` (m, k, n) as they would be if y were each of these (m, k, n) in turn."""
        whitened = others @ self.inverse_root.transpose(0, 2, 1)
        ones = self.inverse_root @ self.data.observed[:, :, None]
        mean = whitened @ ones / np.maximum((ones * ones).sum(axis=1, keepdims=True), 1e-300)
        return mean[:, :, 0], (whitened - mean * ones.transpose(0, 2, 1)) @ self.inverse_root

    def negative_log_likelihood(self) -> Array:
        """(m,)"""
        normalizer = 0.5 * np.log(2 * np.pi) * self.data.observed.sum(axis=1)
        return 0.5 * (self._misfit * self._misfit).sum(axis=1) + self._log_root_determinant + normalizer

    def gradient(self) -> Array:
        """Of the negative log likelihood by theta: half the trace of (K**-1 - alpha alpha^T) dK."""
        data, variances = self.data, self.variances
        m, n = data.y.shape
        weights = self.inverse_root.transpose(0, 2, 1) @ self.inverse_root
        weights -= self.alpha[:, :, None] * self.alpha[:, None, :]
        flat = weights.reshape(m, n * n)
        by_trend = variances[:, TREND, None] * self.w * ((weights @ data.x) * data.x).sum(axis=1)
        by_distance = flat * self._correlation_slope
        by_length = variances[:, SIGNAL, None] * self.w * (by_distance @ data.squared_gaps)
        by_noise = flat[:, :: n + 1] / data.count
        gradient = np.zeros((m, self.w.shape[1] + AMPLITUDES))
        gradient[:, SIGNAL] = np.einsum("mk,mk->m", flat, self._correlation)
        gradient[:, GAIN] = (data.f[:, None, :] @ weights @ data.f[:, :, None])[:, 0, 0]
        if data.has_levels:
            gradient[:, LEVEL] = variances[:, SIGNAL] * np.einsum("mk,mk->m", by_distance, data.squared_level_gaps)
        gradient[:, NOISE] = by_noise.sum(axis=1)
        gradient[:, STEADY_NOISE] = np.einsum("mk,mk->m", by_noise, data.steady_share)
        gradient[:, WALK:] = flat @ data.history_patterns.T
        gradient[:, -AMPLITUDES:] *= variances
        gradient[:, TREND] = by_trend.sum(axis=1)
        gradient[:, :-AMPLITUDES] = -by_length - by_trend
        return gradient

    def noise_freedom(self) -> Array:
        """(m,): how many readings' worth of evidence about the noise is left once the signal has been fitted."""
        precision = self.inverse_root.transpose(0, 2, 1) @ self.inverse_root
        shares = precision * self.noise[:, None, :]
        return np.einsum("mij,mji->m", shares, shares)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each point's error when predicted from the others, and that error's standard deviation; both (m, n)."""
        precision = np.maximum(np.square(self.inverse_root).sum(axis=1), 1e-200)
        return self.alpha / precision, precision**-0.5


def _inverse_cholesky(matrix: Array) -> Array:
    root, failed = dpotrf(matrix, lower=1)
    for jitter in (1e-13, 1e-10, 1e-7):
        if not failed:
            break
        root, failed = dpotrf(matrix + np.diag(jitter * matrix.diagonal()), lower=1)
    if failed:
        raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
    return dtrtri(root, lower=1, overwrite_c=1)[0]
