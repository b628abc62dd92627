"""The line-up nearest a given one that can meet the constraints on inputs, whatever it costs. Needs no CasADi."""

import numpy as np

from app.plant.known_region import KnownRegion
from app.plant.layout import Array
from app.plant.statement import Statement
from app.plant.switching.units import Flags


def nearest_allowed(statement: Statement, disturbances: Array, inputs: Array) -> Array:
    """Units are switched one by one, each time the one that helps most. It gives the best try if none gets there."""
    units, region = statement.units, KnownRegion(statement, disturbances)
    lineups, flips = units.running(inputs)[None], np.eye(len(inputs), dtype=bool)[units.index]
    best, least_miss = inputs, np.inf
    while len(lineups):
        points = region.project(
            np.tile(inputs, (len(lineups), 1)), *units.box(lineups, statement.lower, statement.upper)
        )
        misses = region.miss(points)
        if not misses.min() < least_miss:
            break
        best, least_miss = points[np.argmin(misses)], misses.min()
        if least_miss == 0:
            break
        lineups = _neighbours(units.running(best), flips)
    return best


def _neighbours(running: Flags, flips: Flags) -> Flags:
    """With one unit switched, and then with one started and one stopped."""
    starts, stops = flips[~(flips @ running)], flips[flips @ running]
    swaps = (starts[:, None] | stops).reshape(-1, len(running))
    return running ^ np.vstack([flips, swaps])
