"""Hyperparameters: by maximum likelihood, or most probable under priors. See `covariance` for the notation."""

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from app.optimizer.learning.gp.covariance import (
    AMPLITUDES,
    JUMP,
    NOISE,
    SIGNAL,
    Factorization,
    TrainingSet,
)
from app.optimizer.learning.gp.priors import Prior
from app.plant.layout import Array

WARM_EVALUATIONS = 10
COLD_EVALUATIONS = 60
LIKELIHOOD_EVALUATIONS = 80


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
    in_use = np.r_[:d, SIGNAL:0]
    scattered = plain.copy()
    scattered[:, in_use] += rng.normal(size=(m, len(in_use)))
    starts = [plain, scattered, *([] if previous is None else [previous])]
    fits = [
        _descend(data, None, np.clip(start, lower, upper), lower, upper, LIKELIHOOD_EVALUATIONS) for start in starts
    ]
    best = np.argmin([Factorization(data, theta).negative_log_likelihood() for theta in fits], axis=0)
    return np.array(fits)[best, np.arange(m)]


def _posterior_spread(data: TrainingSet, prior: Prior) -> Array:
    """Roughly how well each hyperparameter is known. In these units the search needs the fewest steps."""
    n, d = data.x.shape
    information = np.zeros(d + AMPLITUDES)
    information[:d], information[SIGNAL], information[NOISE] = 0.15 * n / d, 0.2 * n, 0.8 * max(n - d - 1, 0)
    return (prior.sd**-2 + information) ** -0.5


def _descend(
    data: TrainingSet, prior: Prior | None, start: Array, lower: Array, upper: Array, evaluations: int
) -> Array:
    """The GPs are independent, so one search over the sum of their losses fits them all."""
    if not start.size:
        return start

    # The published method has no use for the first two amplitudes.
    moving = slice(None) if prior else np.r_[: data.x.shape[1], SIGNAL:0]
    unit, tolerance = (1.0, 0.05) if prior is None else (_posterior_spread(data, prior), 0.25)

    def whole(flat: Array) -> Array:
        theta = start.copy()
        theta[:, moving] = flat.reshape(len(start), -1) * unit
        return theta

    def loss(flat: Array) -> tuple[float, Array]:
        theta = whole(flat)
        inside = np.minimum(np.maximum(theta, lower), upper)
        factors = Factorization(data, inside)
        value, gradient = factors.negative_log_likelihood(), factors.gradient() * (inside == theta)
        if prior is not None:
            penalty, penalty_gradient = prior.penalty(theta)
            value, gradient = value + penalty, gradient + penalty_gradient
        return value.sum(), (gradient * unit)[:, moving].ravel()

    # A prior keeps the search near by itself, and SciPy takes longer to prepare bounds than to use them.
    bounds = None if prior else np.stack([lower[:, moving].ravel(), upper[:, moving].ravel()], axis=1).tolist()
    found = fmin_l_bfgs_b(loss, (start / unit)[:, moving].ravel(), bounds=bounds, maxfun=evaluations, pgtol=tolerance)[
        0
    ]
    return np.clip(whole(found), lower, upper)
