"""Setpoints that a DCS can hold: inputs with a `resolution` lie on a grid that is counted from their lower bound."""

from itertools import product

import numpy as np

from app.optimizer.problem.constants import MOST_GRID_POINTS
from app.plant.known_region import KnownRegion
from app.plant.layout import Array
from app.plant.statement import Statement


def grid_points_near(statement: Statement, region: KnownRegion, inputs: Array, lowest: Array, highest: Array) -> Array:
    """Those in the box that meet the known constraints, the nearest first. Inputs with no grid give way to them."""
    gridded = np.flatnonzero((statement.resolution > 0) & (statement.upper > statement.lower))
    gridded = gridded[highest[gridded] >= statement.lower[gridded]]  # a stopped unit is below its grid
    if not len(gridded):
        return inputs[None][: region.contains(inputs)]
    origin, step = statement.lower[gridded], statement.resolution[gridded]
    first, last = np.ceil((lowest[gridded] - origin) / step - 1e-9), np.floor((highest[gridded] - origin) / step + 1e-9)
    exact = (inputs[gridded] - origin) / step
    # A box between two grid lines, as for an input that is held there, takes the nearest.
    nearest = np.minimum(np.round(exact), np.floor((statement.upper[gridded] - origin) / step + 1e-9))
    first, last = np.where(first > last, nearest, first), np.where(first > last, nearest, last)
    counts = np.unique(np.clip(_counts_around(exact), first, last), axis=0)

    points = np.tile(inputs, (len(counts), 1))
    # Twelve digits make 0.30000000000000004 the 0.3 that was meant.
    tidy = np.vectorize(lambda value: float(f"{value:.12g}"))(origin + counts * step)
    is_in_box = (tidy > lowest[gridded] - 1e-8 * step) & (tidy < highest[gridded] + 1e-8 * step)
    tidy = np.where(is_in_box, np.clip(tidy, lowest[gridded], highest[gridded]), tidy)
    points[:, gridded] = np.clip(tidy, statement.lower[gridded], statement.upper[gridded])
    if len(gridded) < len(inputs) and (region.excess(points) > 0).any():
        low, high = np.tile([lowest, highest], (len(points), 1, 1)).transpose(1, 0, 2)
        low[:, gridded] = high[:, gridded] = points[:, gridded]
        points = region.project(points, low, high)
    points = points[(region.excess(points) <= 0).all(axis=1)]
    span = np.where(statement.upper > statement.lower, statement.upper - statement.lower, 1.0)
    return points[np.argsort(np.linalg.norm((points - inputs) / span, axis=1), kind="stable")]


def _counts_around(exact: Array) -> Array:
    """Every grid point of the surrounding cells, or for many inputs a seeded sample that favours the nearest."""
    if 4 ** len(exact) <= MOST_GRID_POINTS:
        return np.floor(exact) + np.array(list(product((-1, 0, 1, 2), repeat=len(exact))))
    blur = np.linspace(0, 1.2, MOST_GRID_POINTS)[:, None] * np.random.default_rng(0).uniform(
        -1, 1, (MOST_GRID_POINTS, len(exact))
    )
    return np.round(exact + blur)
