"""From the samples of the inputs and disturbances to the path that each reading keeps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.historian.steady.channels import Channel
from app.historian.steady.points import OperatingPoint
from app.plant.paths import LAGS, Path
from app.reading.series import SECOND, Series, Values

REACH = int(LAGS[-1]) + 1
"""The steps before a reading's start on which its path rests."""
_DIGITS = 4  # of a channel's range
_NO_TIE = 0.500123  # rounds to the nearest, and round numbers the same way however their sums came out


class Staircase:
    """A channel's good samples. Each stands until the next, and the first also for all that came before."""

    def __init__(self, series: Series) -> None:
        good = series.take(~np.isnan(series.values))
        self._zero, self._level = int(good.times[0]), float(good.values[0])
        self._times, self._heights = (good.times - self._zero).astype(float), good.values - self._level
        self._areas = np.append(0.0, np.cumsum(self._heights[:-1] * np.diff(self._times)))

    def means(self, ends: np.ndarray, newest: Values, oldest: Values) -> Values:
        """Between two ages before each end. The arguments broadcast."""
        since = ends - self._zero
        return self._level + (self._area(since - newest) - self._area(since - oldest)) / (oldest - newest)

    def _area(self, times: Values) -> Values:
        sample = np.maximum(np.searchsorted(self._times, times, "right") - 1, 0)
        return self._areas[sample] + self._heights[sample] * (times - self._times[sample])


def with_paths(
    points: Sequence[OperatingPoint], data: Mapping[Channel, Series], step: int, spans: Sequence[int]
) -> list[OperatingPoint]:
    """`spans` are the times over which each point's outputs were averaged. `data` is in process terms."""
    if not points:
        return []
    ends, lengths = np.array([[point.time] for point in points]), np.array(spans, dtype=float)[:, None]
    middles = lengths / 2 + step * np.append(0.0, (LAGS[1:] + LAGS[:-1]) / 2)
    # A mean of sliding means is taken as one mean, with the same middle and the same spread.
    widths = np.maximum(np.hypot(lengths, step * np.append(0.0, np.diff(LAGS))), step / 1000)
    newest = np.maximum(middles - widths / 2, 0)
    offsets: list[dict[str, list[float]]] = [{} for _ in points]
    for channel in (channel for channel in data if not channel.is_output):
        levels = np.array([[point.value_of(channel)] for point in points])
        means = Staircase(data[channel]).means(ends, newest, newest + widths)
        for own, level, row in zip(offsets, levels[:, 0].tolist(), means - levels, strict=True):
            if not math.isnan(level) and (kept := _shortened(row, channel.span or abs(level) / 10 or 1e-6)) != [0.0]:
                own[channel.name] = kept
    return [
        replace(point, path=Path(step / SECOND, span / SECOND, own))
        for point, span, own in zip(points, spans, offsets, strict=True)
    ]


def _shortened(offsets: Values, size: float) -> list[float]:
    """Rounded, and without the repeats at the end."""
    decimals = _DIGITS - math.floor(math.log10(size))
    counts = np.floor(offsets * 10.0**decimals + _NO_TIE)
    last_change = np.flatnonzero(np.diff(counts)).max(initial=-1)
    return [round(count / 10.0**decimals, decimals) + 0.0 for count in counts[: last_change + 2].tolist()]
