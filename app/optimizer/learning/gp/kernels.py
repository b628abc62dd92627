"""Stationary kernels, as functions of the squared distance in length scales."""

from collections.abc import Callable

import numpy as np

from app.plant.layout import Array

Kernel = Callable[[Array], tuple[Array, Array]]
"""Maps squared distances to the correlation and to its derivative by the squared distance."""


def squared_exponential(squared_distance: Array) -> tuple[Array, Array]:
    correlation = np.exp(-0.5 * squared_distance)
    return correlation, -0.5 * correlation


def matern32(squared_distance: Array) -> tuple[Array, Array]:
    r = np.sqrt(3 * squared_distance)
    decay = np.exp(-r)
    return (1 + r) * decay, -1.5 * decay


def matern52(squared_distance: Array) -> tuple[Array, Array]:
    """(1 + r + r**2 / 3) * exp(-r), in place: on a large plant, making arrays takes longer than filling them."""
    shoulder = 5 * squared_distance
    np.sqrt(shoulder, out=shoulder)
    decay = np.negative(shoulder)
    np.exp(decay, out=decay)
    shoulder += 1
    shoulder *= decay
    decay *= squared_distance
    decay *= 5 / 3
    decay += shoulder
    shoulder *= -5 / 6
    return decay, shoulder


KERNELS: dict[str, Kernel] = {"squared_exponential": squared_exponential, "matern32": matern32, "matern52": matern52}
