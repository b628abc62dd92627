"""Radial basis functions, 1 / (1 + distance ** 2), with each output's own measure of distance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from app.plant.layout import Array


def spread_out(t: Array, count: int) -> NDArray[np.int64]:
    """The indexes of up to `count` distinct points, each as far as can be from those before it."""
    chosen = [int(np.argmin(np.square(t - t.mean(axis=0)).sum(axis=1)))]
    distance = np.square(t - t[chosen[0]]).sum(axis=1)
    while len(chosen) < count and distance.max() > 1e-12:
        chosen.append(int(np.argmax(distance)))
        distance = np.minimum(distance, np.square(t - t[chosen[-1]]).sum(axis=1))
    return np.array(chosen)


def heights(t: Array, centers: Array, metric: Array) -> Array:
    """(n, centers). A distance is that between two points times the `metric` (d, d)."""
    return 1 / (1 + cdist(t @ metric, centers @ metric, "sqeuclidean"))


@dataclass(frozen=True)
class Bumps:
    """For k outputs."""

    centers: Array  # (c, d)
    metrics: Array  # (k, d, d)
    weights: Array  # (k, c)

    @cached_property
    def _placed(self) -> tuple[Array, Array]:
        placed = self.centers @ self.metrics
        return placed, 1 + np.square(placed).sum(axis=2)[:, None]

    def linearize(self, t: Array) -> tuple[Array, Array]:
        """(n, k) and (n, k, d)"""
        (placed, offset), points = self._placed, t @ self.metrics
        height = 1 / (offset + np.square(points).sum(axis=2)[:, :, None] - 2 * points @ placed.transpose(0, 2, 1))
        weighted = height * self.weights[:, None]
        pull = 2 * weighted * height
        gradient = (pull @ placed - pull.sum(axis=2)[:, :, None] * points) @ self.metrics.transpose(0, 2, 1)
        return weighted.sum(axis=2).T, gradient.transpose(1, 0, 2)
