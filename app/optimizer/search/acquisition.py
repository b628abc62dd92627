"""What a move minimises. Each maps the rows' means and deviations, (..., rows), to a value and its two partials."""

from collections.abc import Callable

import numpy as np
from scipy.special import erfcx, log_ndtr

from app.optimizer.problem.limits import Rows
from app.plant.layout import Array

Acquisition = Callable[[Array, Array], tuple[Array, Array, Array]]
ROOT_TWO_PI = np.sqrt(2 * np.pi)


def lower_confidence_bound(weight: float, level: float, scale: float, rows: int) -> Acquisition:
    """With weight 0, the predicted cost itself. Counting from `level` keeps a large offset from costing digits."""
    by_mean = np.eye(1, rows)[0] / scale
    by_sd = -weight * by_mean
    return lambda mean, sd: ((mean[..., 0] - level - weight * sd[..., 0]) / scale, by_mean, by_sd)


def improbability_of_feasibility(is_limit: Rows) -> Acquisition:
    """Minus the log of the chance that all these rows are met."""

    def acquire(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
        spread = np.where(is_limit, sd, 1.0)
        z = -mean / spread * is_limit
        hazard = is_limit * np.sqrt(2 / np.pi) / erfcx(-np.minimum(z, 25) / np.sqrt(2))
        return compressed(-(log_ndtr(z) * is_limit).sum(axis=-1), hazard / spread, hazard * z / spread)

    return acquire


def compressed(value: Array, by_mean: Array, by_sd: Array) -> tuple[Array, Array, Array]:
    """These grow with the square of the distance in deviations; arcsinh keeps them in a range that solvers like."""
    slope = (1 / np.hypot(1, value))[..., None]
    return np.arcsinh(value), by_mean * slope, by_sd * slope
