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
        self._parts: dict[tuple[str, float, int], list[tuple[Array, ...]]] = defaultdict(list)
        self._deadbands: dict[tuple[str, float, int], Array | float] = {}

    def add(self, excess: Excess, times: Array, seconds: Array, is_flagged: NDArray[np.bool_], since: Array) -> None:
        """The arrays are for a whole stretch. `seconds` is how long each measurement counts.

        `since` counts the measurements since the grade changed, and is infinite once a ramp would have been over.
        """
        key, own = (excess.name, excess.window, excess.values.shape[1]), excess.places
        values = np.where(is_flagged[own, None], np.nan, excess.values)
        self._parts[key].append((times[own], seconds[own], values, since[own]))
        self._deadbands[key] = excess.deadband

    def seconds(self) -> tuple[dict[str, float], dict[str, float]]:
        """Apart from the ramps between grades, and on them."""
        totals: dict[str, float] = defaultdict(float)
        on_ramps: dict[str, float] = defaultdict(float)
        for key, parts in self._parts.items():
            (name, window, sides), deadband = key, self._deadbands[key]
            columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
            times, seconds, values, since = (column[np.argsort(columns[0], kind="stable")] for column in columns)
            if window:
                readings = np.cumsum(~np.isnan(values), axis=0)
                readings = readings - np.vstack([np.zeros(sides), readings])[np.searchsorted(times, times - window)]
                values, deadband = rolling_means(times, values, np.full(sides, window)), deadband * noise_left(readings)
            is_past = np.any(values > deadband, axis=1)
            is_a_ramp = _are_on_a_ramp(~is_past & ~np.isnan(values).all(axis=1), since)
            totals[name] += float(seconds[is_past & ~is_a_ramp].sum())
            if (is_past & is_a_ramp).any():
                on_ramps[name] += float(seconds[is_past & is_a_ramp].sum())
        return totals, dict(on_ramps)


def _are_on_a_ramp(is_met: NDArray[np.bool_], since: Array) -> NDArray[np.bool_]:
    """From a change of grade until the limit is first met."""
    places = np.arange(len(is_met))
    last_met = np.maximum.accumulate(np.where(is_met, places, -np.inf))
    return np.asarray(last_met < places - since)
