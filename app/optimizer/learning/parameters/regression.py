"""Bayesian linear regression with errors of unknown size.

Notation
    m, n, P   numbers of outputs, points and coefficients
    y         (m, n) readings, in units of each output's change across the inputs' range
    A         (m, n, P) their slopes by the coefficients z, which have a mean of 0 beforehand

    y = A z + noise + shortfall

The shortfall is what the model's equations miss whatever the parameters are: an offset, a tilt and a smooth rest. An
output that the parameters can explain turns out to have little, and then counts for much. Each output's noise and
shortfall are weighed on a grid, by turns with z.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from app.optimizer.learning.constants import LENGTH, NOISE_SIZE
from app.optimizer.learning.gp.kernels import matern52
from app.optimizer.learning.parameters import constants
from app.plant.layout import Array


@dataclass(frozen=True)
class Belief:
    mean: Array  # (P,)
    covariance: Array  # (P, P)
    prior_precision: Array  # (P,)
    weights: Array  # (m, n), of the squared errors once they are `turned`


class Regression:
    def __init__(self, features: Array, count: Array, stated_variance: Array, ignores_level: NDArray[np.bool_]) -> None:
        """`count` (m, n) is the readings in each point, and `stated_variance` (m,) the least noise of one.

        Of an output that `ignores_level` (m,), only the differences between points count.
        """
        x = features - features.mean(axis=0)
        smooth = matern52(cdist(x, x, "sqeuclidean") / LENGTH**2)[0]
        shortfall = 1 + x @ x.T + constants.SMOOTH_SHARE**2 * smooth
        weighing = np.sqrt(count)[:, :, None] * np.eye(len(x))
        level = np.sqrt(count / count.sum(axis=1, keepdims=True)) * ignores_level[:, None]
        unused = (count == 0)[:, None] * np.eye(len(x)) + level[:, :, None] * level[:, None]
        weighing -= unused @ weighing
        # Along these axes the errors are independent, whatever their sizes. An unused one has a strength of -1.
        strengths, axes = np.linalg.eigh(weighing @ shortfall @ weighing.transpose(0, 2, 1) - unused)
        self._turn, self._is_used = axes.transpose(0, 2, 1) @ weighing, strengths > -0.5

        usual_noise = np.where(stated_variance > 0, 0.1 * np.sqrt(stated_variance), NOISE_SIZE)
        self._noise_prior = -0.5 * np.square(
            np.log(constants.NOISES / np.maximum(usual_noise, constants.NOISES[0])[:, None]) / constants.NOISE_SD
        )
        noise = (stated_variance[:, None] + constants.NOISES**2)[:, :, None, None]
        variances = noise + constants.SHORTFALLS[:, None] ** 2 * np.maximum(strengths, 0)[:, None, None]
        self._precisions = (1 / variances).reshape(len(count), -1, len(x))  # (m, grid, n)
        self._logarithms = -np.log(self._precisions) * self._is_used[:, None]

    def turned(self, values: Array) -> Array:
        """(m, n, ...) along the axes."""
        return self._turn @ values if values.ndim == 3 else (self._turn @ values[:, :, None])[:, :, 0]

    def solve(self, y: Array, slopes: Array, priors: Array, odds: Array) -> Belief:
        """`priors` (h, P) are rival sets of the coefficients' variances, and `odds` (h,) the logs of their odds."""
        y, slopes = self.turned(y), self.turned(slopes)
        flat = slopes.reshape(-1, slopes.shape[2])
        chances = self._chances(np.zeros(self._precisions.shape[:2]))
        for _ in range(constants.TURNS):
            weights = np.exp(-(chances.reshape(len(y), 1, -1) @ self._logarithms)[:, 0]) * self._is_used
            weighted = flat * weights.reshape(-1, 1)
            mean, covariance, precision = _averaged(weighted.T @ flat, weighted.T @ y.ravel(), priors, odds)
            belief = Belief(mean, covariance, precision, weights)
            chances = self._chances(self._likelihood(y, slopes, belief))
        return belief

    def shortfall(self, y: Array, slopes: Array, belief: Belief) -> Array:
        """(m,): the root of its expected square."""
        chances = self._chances(self._likelihood(self.turned(y), self.turned(slopes), belief))
        return np.sqrt(chances.sum(axis=1) @ constants.SHORTFALLS**2)

    def _likelihood(self, y: Array, slopes: Array, belief: Belief) -> Array:
        squares = np.square(y - slopes @ belief.mean) + ((slopes @ belief.covariance) * slopes).sum(axis=2)
        misfit = (self._precisions @ (squares * self._is_used)[:, :, None])[:, :, 0]
        return -0.5 * (misfit + self._logarithms.sum(axis=2))

    def _chances(self, likelihood: Array) -> Array:
        """(m, noises, shortfalls), from the log of each one's likelihood (m, grid)."""
        joint = likelihood.reshape(-1, len(constants.NOISES), len(constants.SHORTFALLS)) + self._noise_prior[:, :, None]
        own = logsumexp(joint, axis=1)
        like_the_others = softmax(own.sum(axis=0) - own, axis=1)
        prior = constants.ALIKE * like_the_others + (1 - constants.ALIKE) / len(constants.SHORTFALLS)
        return softmax(joint + np.log(prior)[:, None], axis=(1, 2))


def _averaged(information: Array, pull: Array, priors: Array, odds: Array) -> tuple[Array, Array, Array]:
    """The mean and covariance over the rival priors, each as probable as it makes the data; and their precision."""
    means, covariances, evidence = [], [], []
    for root in np.sqrt(priors):
        factor = cho_factor(root[:, None] * information * root + np.eye(len(root)), check_finite=False)
        covariances.append(root[:, None] * cho_solve(factor, np.diag(root), check_finite=False))
        means.append(covariances[-1] @ pull)
        evidence.append(0.5 * pull @ means[-1] - np.log(factor[0].diagonal()).sum())
    chances = softmax(np.array(evidence) + odds)
    mean = chances @ means
    apart = np.array(means) - mean
    return mean, np.tensordot(chances, covariances, 1) + (apart.T * chances) @ apart, 1 / (chances @ priors)
