"""Fewer points for the GPs, with no part of the history left out."""

import numpy as np

from app.optimizer.learning.selection import averaged
from app.optimizer.problem.observations import Observations
from app.optimizer.valuing import constants


def merged(observations: Observations, most: int) -> Observations:
    """Neighbours in time are averaged, the most alike first (Ward's rule), and never across a known change."""
    count = len(observations)
    if count <= most:
        return observations
    time = constants.LIFE_AS_DISTANCE * np.linspace(0, 1, count)
    sums = np.column_stack([observations.features, time, constants.CHANGE_AS_DISTANCE * observations.periods])
    starts, sizes = np.arange(count), np.ones(count)
    while len(starts) > most:
        apart = np.square(np.diff(sums / sizes[:, None], axis=0)).sum(axis=1)
        first = int(np.argmin(apart / (1 / sizes[:-1] + 1 / sizes[1:])))
        sums[first] += sums[first + 1]
        sizes[first] += sizes[first + 1]
        starts, sums, sizes = (np.delete(table, first + 1, axis=0) for table in (starts, sums, sizes))
    return averaged(observations, starts.tolist())
