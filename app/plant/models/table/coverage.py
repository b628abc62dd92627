"""Where a table speaks: how far a point is outside the cases that solved, and whether it is among those that failed."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import bdtrc

from app.plant.layout import Array

NARROW = 0.5
"""Along a direction with less than this share of the widest spread, the cases form a band, as under an equality."""
SOFTNESS = 0.01
NEIGHBOURS = 3
BY_CHANCE = 1e-3


class Reach:
    def __init__(self, t: Array, centers: Array) -> None:
        _, spreads, directions = np.linalg.svd(t - t.mean(axis=0), full_matrices=False)
        self._axes = np.vstack([np.eye(t.shape[1]), directions[spreads < NARROW * spreads[0]]])
        self._lowest, self._highest = (t @ self._axes.T).min(axis=0), (t @ self._axes.T).max(axis=0)
        self._centers = centers
        self._spacing = np.sort(cdist(t, centers), axis=1)[:, 1].max()

    def distance_outside(self, t: Array) -> tuple[Array, Array]:
        """(n,) and its gradient (n, d): beyond the cases' extent, or in a hole wider than their spacing."""
        along = t @ self._axes.T
        beyond = along - np.minimum(np.maximum(along, self._lowest), self._highest)
        from_nearest = t - self._centers[cdist(t, self._centers, "sqeuclidean").argmin(axis=1)]
        length = np.maximum(np.linalg.norm(from_nearest, axis=1, keepdims=True), self._spacing)
        in_a_hole = from_nearest * (1 - self._spacing / length)
        soft = np.sqrt(np.square(beyond).sum(axis=1) + np.square(in_a_hole).sum(axis=1) + SOFTNESS**2)
        return soft - SOFTNESS, (beyond @ self._axes + in_a_hole) / soft[:, None]


class Failures:
    """Failed cases that lie together mark a region with no answer. Scattered ones are the solver's bad luck."""

    def __init__(self, t: Array, failed: NDArray[np.bool_]) -> None:
        self._failed, self._tree, count = failed, KDTree(t), int(failed.sum())
        self.mark_a_region = False
        if count > 1:
            neighbours = self._tree.query(t[failed], NEIGHBOURS + 1)[1][:, 1:]
            # Two neighbours name each other, so only every second naming counts as evidence.
            alike, pairs = int(failed[neighbours].sum()) // 2, neighbours.size // 2
            self.mark_a_region = bool(bdtrc(alike - 1, pairs, (count - 1) / (len(t) - 1)) < BY_CHANCE)

    def cover(self, t: Array) -> NDArray[np.bool_]:
        """Whether the nearest case failed, and not as the only one of its neighbourhood."""
        covered = np.zeros(len(t), dtype=bool)
        if self.mark_a_region:
            is_finite = np.isfinite(t).all(axis=1)
            failed = self._failed[self._tree.query(t[is_finite], NEIGHBOURS + 1)[1]]
            covered[is_finite] = failed[:, 0] & failed[:, 1:].any(axis=1)
        return covered
