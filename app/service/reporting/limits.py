"""The time for which the plant was past each limit: each measurement's time, by the chance that it was."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from app.optimizer.valuing.sums import Excess
from app.plant.layout import Array
from app.plant.rolling import noise_left, rolling_means

AS_GOOD_AS_NONE = 0.05
"""A smaller chance either way is rounded off, or a plant that never came near a limit would collect minutes past it."""


class TimePastLimits:
    """A rolling mean reaches across stretches, so all is kept until the end."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, float, int], list[tuple[Array, ...]]] = defaultdict(list)

    def add(self, excess: Excess, times: Array, seconds: Array, since: Array) -> None:
        """The arrays are for a whole stretch. `seconds` is how long each measurement counts.

        `since` counts the measurements since the grade changed, and is infinite once a ramp would have been over.
        """
        key, own = (excess.name, excess.window, excess.values.shape[1]), excess.places
        self._parts[key].append((times[own], seconds[own], excess.values, excess.sd, since[own]))

    def seconds(self) -> tuple[dict[str, float], dict[str, float]]:
        """Apart from the ramps between grades, and on them."""
        totals: dict[str, float] = defaultdict(float)
        on_ramps: dict[str, float] = defaultdict(float)
        for (name, window, sides), parts in self._parts.items():
            columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
            times, seconds, values, sd, since = (column[np.argsort(columns[0], kind="stable")] for column in columns)
            if window:
                readings = np.cumsum(~np.isnan(values), axis=0)
                readings = readings - np.vstack([np.zeros(sides), readings])[np.searchsorted(times, times - window)]
                values, sd = rolling_means(times, values, np.full(sides, window)), sd * noise_left(readings)
            chance = _chance_of_any(values, sd)
            is_a_ramp = _are_on_a_ramp((chance < 0.5) & ~np.isnan(values).all(axis=1), since)
            totals[name] += float(seconds @ (chance * ~is_a_ramp))
            if (chance * is_a_ramp).any():
                on_ramps[name] += float(seconds @ (chance * is_a_ramp))
        return totals, dict(on_ramps)


@np.errstate(all="ignore")
def _chance_of_any(values: Array, sd: Array) -> Array:
    chance = 1 - np.prod(1 - np.nan_to_num(ndtr(values / sd)), axis=1)
    return np.where(np.minimum(chance, 1 - chance) < AS_GOOD_AS_NONE, chance.round(), chance)


def _are_on_a_ramp(is_met: NDArray[np.bool_], since: Array) -> NDArray[np.bool_]:
    """From a change of grade until the limit is first met."""
    places = np.arange(len(is_met))
    last_met = np.maximum.accumulate(np.where(is_met, places, -np.inf))
    return np.asarray(last_met < places - since)
