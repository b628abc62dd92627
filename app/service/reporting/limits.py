"""The time for which each limit was broken, by more than the noise of its readings explains."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from app.optimizer.valuing.sums import Excess
from app.plant.layout import Array
from app.plant.rolling import noise_left, rolling_means


class TimePastLimits:
    """A rolling mean reaches across stretches, so all is kept until the end."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, float, int], list[tuple[Array, Array, Array]]] = defaultdict(list)
        self._deadbands: dict[tuple[str, float, int], Array | float] = {}

    def add(self, excess: Excess, times: Array, seconds: Array, is_flagged: NDArray[np.bool_]) -> None:
        """The arrays are for a whole stretch. `seconds` is how long each measurement counts."""
        key, own = (excess.name, excess.window, excess.values.shape[1]), excess.places
        self._parts[key].append((times[own], seconds[own], np.where(is_flagged[own, None], np.nan, excess.values)))
        self._deadbands[key] = excess.deadband

    def seconds(self) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for key, parts in self._parts.items():
            (name, window, sides), deadband = key, self._deadbands[key]
            times, seconds, values = map(np.concatenate, zip(*parts, strict=True))
            if window:
                times, seconds, values = (each[np.argsort(times, kind="stable")] for each in (times, seconds, values))
                readings = np.cumsum(~np.isnan(values), axis=0)
                readings = readings - np.vstack([np.zeros(sides), readings])[np.searchsorted(times, times - window)]
                values, deadband = rolling_means(times, values, np.full(sides, window)), deadband * noise_left(readings)
            totals[name] += float(seconds[(values > deadband).any(axis=1)].sum())
        return totals
