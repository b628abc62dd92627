"""A figure over all the plants of a rehearsal."""

from collections.abc import Sequence

import numpy as np

from app.optimizer.records import Record

PERCENTILES = (5, 50, 95)


class Spread(Record):
    """The 5th, 50th and 95th percentiles over the plants."""

    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        low, median, high = np.percentile(values, PERCENTILES).tolist()
        return cls(low=low, median=median, high=high)
