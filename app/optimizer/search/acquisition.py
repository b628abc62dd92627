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


def with_learning_bonus(acquisition: Acquisition, prices: Array, noise: Array) -> Acquisition:
    """Credit a move with the part of each row's deviation that measuring there would remove, at `prices`.

    A back-off costs profit only until it has been measured away. Without this credit, a point on a limit sees no
    safe neighbour that is better, and is measured for ever.
    """
    noise = np.where(noise > 0, noise, 1.0)

    def acquire(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
        value, by_mean, by_sd = acquisition(mean, sd)
        remaining = noise / np.hypot(sd, noise)
        return value - (sd * (1 - remaining)) @ prices, by_mean, by_sd - prices * (1 - remaining**3)

    return acquire


def with_optimism(acquisition: Acquisition, weights: Array, shared_sd: Array) -> Acquisition:
    """Take off the deviation of a weighted sum of the rows, beyond `shared_sd`, which is that at the best point.

    A doubt that two points share cannot make one of them the better. Leaving it in would hold a search at the best.
    """
    shared = np.square(shared_sd) @ np.square(weights)
    rounding = 0.05 * shared + 1e-100

    def acquire(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
        value, by_mean, by_sd = acquisition(mean, sd)
        beyond = np.square(sd) @ np.square(weights) - shared
        softened = np.hypot(beyond, rounding)
        doubt = np.sqrt((beyond + softened) / 2 + 1e-200)  # the root of max(beyond, 0), with its corner rounded
        return value - doubt, by_mean, by_sd - np.square(weights) * sd * (doubt / softened)[..., None]

    return acquire


def compressed(value: Array, by_mean: Array, by_sd: Array) -> tuple[Array, Array, Array]:
    """These grow with the square of the distance in deviations; arcsinh keeps them in a range that solvers like."""
    slope = (1 / np.hypot(1, value))[..., None]
    return np.arcsinh(value), by_mean * slope, by_sd * slope
