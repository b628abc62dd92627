"""Hyperparameters: by maximum likelihood, or most probable under priors. See `covariance` for the notation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import fmin_l_bfgs_b

from app.optimizer.learning.covariance import (
    AMPLITUDES,
    GAIN,
    JUMP,
    NOISE,
    RAMP,
    SIGNAL,
    TREND,
    WALK,
    Factorization,
    TrainingSet,
)
from app.plant.layout import Array

WARM_EVALUATIONS = 15
COLD_EVALUATIONS = 60
LIKELIHOOD_EVALUATIONS = 80


@dataclass(frozen=True)
class Prior:
    """Normal in theta. One GP's length scales also share a common deviation, so that they inform each other."""

    mean: Array
    sd: Array
    shared_sd: float

    def penalty(self, theta: Array) -> tuple[Array, Array]:
        """The negative log density (m,), up to a constant, and its gradient."""
        deviation = theta - self.mean
        gradient = deviation / self.sd**2
        own_precision = self.sd[:-AMPLITUDES] ** -2
        shared = gradient[:, :-AMPLITUDES].sum(axis=1, keepdims=True) / (self.shared_sd**-2 + own_precision.sum())
        gradient[:, :-AMPLITUDES] -= shared * own_precision
        return 0.5 * (deviation * gradient).sum(axis=1), gradient


def default_prior(data: TrainingSet, steepness: Array, sensitivity: Array, is_stated: NDArray[np.bool_]) -> Prior:
    """One prior for every plant.

    y is in units of the mismatch's expected change across the inputs' range. `steepness` (m,) is the whole
    function's change in those units, and `sensitivity` (m, d) is each dimension's share of it, with a mean of 1.
    """
    m, d = data.relevant.shape
    mean, sd = np.empty((m, d + AMPLITUDES)), np.empty(d + AMPLITUDES)
    dimensions = np.maximum(data.relevant.sum(axis=1, keepdims=True), 1)
    mean[:, :d], sd[:d] = np.log(0.7 * np.sqrt(dimensions / sensitivity)), 0.6
    # On the high side: a few readings can agree by luck, and too little noise is the unsafe mistake.
    noise = 0.012 * steepness
    # Stated noise is taken as a minimum: a data sheet's figure leaves out the process's own.
    stated = np.sqrt((data.known_variance * data.count).max(axis=1))
    unstated = np.where(is_stated, np.maximum(0.1 * stated, 0.01 * noise), noise)
    noise = np.where(is_stated, np.maximum(stated, unstated), noise)
    for index, median, spread in (
        (SIGNAL, 0.4, 0.8),
        (TREND, 0.5, 0.7),
        (GAIN, 0.3, 0.8),
        (NOISE, unstated, 1.3),
        (WALK, 0.02 * noise, 1.5),
        (RAMP, 0.003 * noise, 1.5),
        (JUMP, 0.15 * steepness, 0.9),
    ):
        mean[:, index], sd[index] = np.log(median), spread
    return Prior(mean, sd, shared_sd=0.5)


def fit_with_prior(data: TrainingSet, prior: Prior, previous: Array | None) -> Array:
    """A warm start needs few steps, since one new point moves the answer little and the next move goes on from it."""
    lower, upper = prior.mean - 5 * prior.sd, prior.mean + 5 * prior.sd
    upper[:, JUMP] += 5  # an instrument may change its unit for good
    start = prior.mean if previous is None else np.clip(previous, lower, upper)
    return _descend(data, prior, start, lower, upper, COLD_EVALUATIONS if previous is None else WARM_EVALUATIONS)


def fit_likelihood(data: TrainingSet, previous: Array | None, rng: np.random.Generator) -> Array:
    """The likelihood alone has many local optima, so each GP keeps the best of a warm, a plain and a random start."""
    m, d = data.relevant.shape
    lower, plain, upper = (np.empty((m, d + AMPLITUDES)) for _ in range(3))
    # Left unbounded, a handful of points is fitted with no noise, or with an input ruled out altogether.
    lower[:, :d], plain[:, :d], upper[:, :d] = np.log([0.2, 0.5 * np.sqrt(d), 2.0 * np.sqrt(d)])
    lower[:, d:], plain[:, d:], upper[:, d:] = np.log([1e-3, 1e-2, 1.0])
    lower[:, SIGNAL], plain[:, SIGNAL], upper[:, SIGNAL] = np.log([1e-3, 0.5, 30.0])
    starts = [plain, plain + rng.normal(size=plain.shape), *([] if previous is None else [previous])]
    fits = [
        _descend(data, None, np.clip(start, lower, upper), lower, upper, LIKELIHOOD_EVALUATIONS) for start in starts
    ]
    best = np.argmin([Factorization(data, theta).negative_log_likelihood() for theta in fits], axis=0)
    return np.array(fits)[best, np.arange(m)]


def _posterior_spread(data: TrainingSet, prior: Prior) -> Array:
    """Roughly how well each hyperparameter is known. In these units the search needs the fewest steps."""
    n, d = data.x.shape
    information = np.zeros(len(prior.sd))
    information[:d], information[SIGNAL], information[NOISE] = 0.15 * n / d, 0.2 * n, 0.8 * max(n - d - 1, 0)
    return (prior.sd**-2 + information) ** -0.5


def _descend(
    data: TrainingSet, prior: Prior | None, start: Array, lower: Array, upper: Array, evaluations: int
) -> Array:
    """The GPs are independent, so one search over the sum of their losses fits them all."""
    if not start.size:
        return start

    unit, tolerance = (1.0, 0.05) if prior is None else (_posterior_spread(data, prior), 0.15)

    def loss(flat: Array) -> tuple[float, Array]:
        theta = flat.reshape(start.shape) * unit
        inside = np.minimum(np.maximum(theta, lower), upper)
        factors = Factorization(data, inside)
        value, gradient = factors.negative_log_likelihood(), factors.gradient() * (inside == theta)
        if prior is not None:
            penalty, penalty_gradient = prior.penalty(theta)
            value, gradient = value + penalty, gradient + penalty_gradient
        return value.sum(), (gradient * unit).ravel()

    # A prior keeps the search near by itself, and SciPy takes longer to prepare bounds than to use them.
    bounds = None if prior else list(zip(lower.ravel().tolist(), upper.ravel().tolist(), strict=True))
    found = fmin_l_bfgs_b(loss, (start / unit).ravel(), bounds=bounds, maxfun=evaluations, pgtol=tolerance)[0]
    return np.clip(found.reshape(start.shape) * unit, lower, upper)
