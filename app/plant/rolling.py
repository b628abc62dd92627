"""Means over time, of readings that come at any pace. Times are in seconds, oldest first."""

import numpy as np

from app.plant.layout import Array

_LONGEST_GAPS = 3.0  # usual gaps for which a reading may stand
_LONGEST_SHARE = 1 / 8  # or this share of the window, since old readings are thinned out
_MOST_INDEPENDENT = 50


class Trace:
    """Each reading stands for the time since the one before it. A stop counts for nothing."""

    def __init__(self, seconds: Array, values: Array, window: float) -> None:
        is_known = np.isfinite(seconds + values)
        seconds, values = np.maximum.accumulate(seconds[is_known]), values[is_known]
        gaps = np.diff(seconds)
        usual = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
        lengths = np.minimum(np.append(usual, gaps), max(_LONGEST_GAPS * usual, _LONGEST_SHARE * window))
        lengths = lengths[: len(values)]
        self._knots = np.column_stack([seconds - lengths, seconds]).ravel()
        self._areas, self._covered = _at_both_ends(lengths * values), _at_both_ends(lengths)
        self.beginning = float(self._knots.min(initial=np.inf))

    def means(self, starts: Array, ends: Array) -> Array:
        """NaN where no reading stands."""
        if not len(self._knots):
            return np.full(len(ends), np.nan)
        area, covered = (
            np.interp(ends, self._knots, sums) - np.interp(starts, self._knots, sums)
            for sums in (self._areas, self._covered)
        )
        return area / np.where(covered > 1e-9 * (ends - starts), covered, np.nan)


def _at_both_ends(parts: Array) -> Array:
    sums = np.cumsum(parts)
    return np.column_stack([sums - parts, sums]).ravel()


def rolling_means(seconds: Array, values: Array, windows: Array) -> Array:
    """Of each column whose window is not 0, up to each reading. NaN until the readings span a window."""
    means = values.copy()
    for column in np.flatnonzero(windows).tolist() if np.isfinite(seconds).any() else ():
        window = float(windows[column])
        trace, starts = Trace(seconds, values[:, column], window), seconds - window
        is_whole = (starts >= trace.beginning - 1e-6 * window) & np.isfinite(values[:, column])
        means[:, column] = np.where(is_whole, trace.means(starts, seconds), np.nan)
    return means


def noise_left(readings: Array) -> Array:
    """The share of one reading's noise in the mean of so many. They share some errors, so it never vanishes."""
    return np.clip(readings, 1, _MOST_INDEPENDENT) ** -0.5
