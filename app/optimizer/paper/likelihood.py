"""`fit: likelihood`: hyperparameters by plain maximum likelihood."""

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from app.optimizer.learning.gp.covariance import Covariance, Factorization
from app.plant.layout import Array

EVALUATIONS = 80
RANGES = {"length": (0.2, 0.5, 2.0), "signal": (1e-3, 0.5, 30.0)}
OTHER_RANGE = (1e-3, 1e-2, 1.0)
"""The least, a plain and the greatest value. Unbounded, a few points are fitted with no noise or no slope."""


def fit_likelihood(covariance: Covariance, previous: Array | None, rng: np.random.Generator) -> Array:
    """The likelihood alone has many local optima, so each GP keeps the best of a warm, a plain and a random start."""
    ranges = np.array([RANGES.get(each.name, OTHER_RANGE) for each in covariance.hyperparameters]).T
    lengths, count = covariance.columns_of("length"), len(covariance.active)
    ranges[1:, lengths] *= np.sqrt(len(lengths))
    lower, plain, upper = np.log(ranges)[:, None].repeat(count, axis=1)
    if not count:
        return plain
    draws = rng.normal(size=(count, len(lengths) + 7))
    scattered, order = plain.copy(), ["signal", "tilt", "gain", "noise", "wander", "trend", "jump"]
    scattered[:, lengths] += draws[:, : len(lengths)]
    for name, draw in zip(order, draws[:, len(lengths) :].T, strict=True):
        scattered[:, covariance.columns_of(name)] += draw[:, None]

    def loss(flat: Array) -> tuple[float, Array]:
        factors = Factorization(covariance, flat.reshape(plain.shape))
        return factors.negative_log_likelihood().sum(), factors.gradient().ravel()

    def descend(start: Array) -> Array:
        bounds = np.column_stack([lower.ravel(), upper.ravel()]).tolist()
        found = fmin_l_bfgs_b(loss, np.clip(start, lower, upper).ravel(), bounds=bounds, maxfun=EVALUATIONS, pgtol=0.05)
        return np.clip(found[0].reshape(plain.shape), lower, upper)

    fits = [descend(start) for start in (plain, scattered, previous) if start is not None]
    best = np.argmin([Factorization(covariance, theta).negative_log_likelihood() for theta in fits], axis=0)
    return np.array(fits)[best, np.arange(count)]
