"""The sum of the terms, and the marginal likelihood of the training data under it. See `data` for the notation."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from app.optimizer.learning.gp.data import TrainingSet
from app.optimizer.learning.gp.priors import Expectations, Prior
from app.optimizer.learning.gp.terms.noise import Noise
from app.optimizer.learning.gp.terms.term import Source, Term
from app.optimizer.problem.targets import numbered
from app.plant.layout import Array


class Covariance:
    """The terms and the noise, for one training set. Their hyperparameters stand side by side in theta."""

    def __init__(self, data: TrainingSet, terms: Sequence[Term], noise: Noise) -> None:
        self.data, self._terms, self._noise = data, terms, noise
        self._sources: list[Source] = [*terms, noise]
        self.hyperparameters = [each for source in self._sources for each in source.hyperparameters]
        self.labels = numbered(each.name for each in self.hyperparameters)
        self.active = np.hstack([source.active for source in self._sources])
        ends = accumulate((len(source.hyperparameters) for source in self._sources), initial=0)
        self._columns = [slice(first, end) for first, end in pairwise(ends)]

    def prior(self, expected: Expectations) -> Prior:
        return Prior([belief for source in self._sources for belief in source.prior(expected)], expected.kinship)

    def columns_of(self, *names: str) -> list[int]:
        return [index for index, each in enumerate(self.hyperparameters) if each.name in names]

    def at(self, theta: Array) -> tuple[list[Term], Noise]:
        squares = np.exp(2 * theta) * self.active
        terms = [term.at(squares[:, columns]) for term, columns in zip(self._terms, self._columns, strict=False)]
        return terms, self._noise.at(squares[:, self._columns[-1]])


class Factorization:
    """The training covariance K at given hyperparameters, with the constant mean that is most likely under it."""

    def __init__(self, covariance: Covariance, theta: Array) -> None:
        data = covariance.data
        m, n = data.y.shape
        self.covariance, self.data, self.theta = covariance, data, theta
        self.terms, self.noise = covariance.at(theta)
        matrices = self.terms[0].in_training()
        for term in self.terms[1:]:
            matrices += term.in_training()
        if data.pair_mask is not None:
            matrices *= data.pair_mask
        self.noise_variance = self.noise.in_training()
        matrices.reshape(m, n * n)[:, :: n + 1] += np.where(data.observed, self.noise_variance, 1.0)

        self.inverse_root = np.empty_like(matrices)  # K**-1 = inverse_root.T @ inverse_root
        for index, matrix in enumerate(matrices):
            self.inverse_root[index] = _inverse_cholesky(matrix)
        self._log_root_determinant = -np.log(self.inverse_root.reshape(m, n * n)[:, :: n + 1]).sum(axis=1)
        if data.pair_mask is not None:
            self.inverse_root *= data.pair_mask
        whitened = self.inverse_root @ data.targets
        y, ones = whitened[:, :, 0], whitened[:, :, 1]
        self.mean = (y * ones).sum(axis=1) / np.maximum((ones * ones).sum(axis=1), 1e-300)
        self._misfit = y - self.mean[:, None] * ones
        self.alpha = (self._misfit[:, None, :] @ self.inverse_root)[:, 0]  # K**-1 (y - mean)

    @cached_property
    def precision(self) -> Array:
        """K**-1"""
        return self.inverse_root.transpose(0, 2, 1) @ self.inverse_root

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
        weights = self.precision - self.alpha[:, :, None] * self.alpha[:, None, :]
        return np.concatenate([source.gradient(weights) for source in (*self.terms, self.noise)], axis=1)

    def noise_freedom(self) -> Array:
        """(m,): how many readings' worth of evidence about the noise is left once the signal has been fitted."""
        shares = self.precision * self.noise_variance[:, None, :]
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
