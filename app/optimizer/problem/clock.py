"""When each measurement was taken, as the step sees it. It reads no clock: the present is the latest measurement.

Time is counted in usual intervals between measurements. Those with no time of their own are one interval apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem import constants
from app.optimizer.records import KnownChange, Measurement
from app.plant.layout import Array

DAY = 86_400.0
HARMONICS = np.arange(1, 4)


@dataclass(frozen=True)
class Moments:
    """When each of p points is, for m targets."""

    age: Array  # (p,), before the latest measurement; negative for what is to come
    daily: Array  # (p, 2 * harmonics): the cosines and sines of the time of day, or 0 if that is not known
    changes_since: Array  # (m, p)
    steps: Array | None = None  # (p, features, ages): those that led there, as in `paths`; None at rest

    def __getitem__(self, points: NDArray[np.int64] | slice) -> "Moments":
        steps = None if self.steps is None else self.steps[points]
        return Moments(self.age[points], self.daily[points], self.changes_since[:, points], steps)


class Clock:
    def __init__(self, measurements: Sequence[Measurement]) -> None:
        """The measurements come oldest first."""
        self._ids, self.seconds = _ids_of(measurements), _times_of(measurements)
        # A lab's result falls anywhere among readings that come at a steady pace.
        gaps = _recent_gaps(self.seconds[[m.path is None or m.path.span > 0 for m in measurements]])
        self.interval = float(np.median(gaps)) if len(gaps) else np.nan
        self.gaps = gaps / self.interval if len(gaps) else np.ones(1)
        """Between the latest measurements. A setpoint is likely to stand for about as long as one of them."""

        # Sorted ids keep counting across the gaps in a thinned history.
        self._counts = np.sort(self._ids).astype(float)
        self._ticks = self._counts
        is_timed = ~np.isnan(self.seconds / self.interval)
        if is_timed.any():
            ticks = np.maximum.accumulate(self.seconds[is_timed]) / self.interval
            self._ticks = self._counts + np.interp(self._counts, self._counts[is_timed], ticks - self._counts[is_timed])
        self.age = self._ticks.max(initial=0) - self._ticks
        self.daily = _time_of_day(self.seconds)

    @property
    def hours(self) -> float:
        """In the usual interval; 0 if that is not known."""
        return float(np.nan_to_num(self.interval / 3600))

    @property
    def now(self) -> float:
        """In seconds; NaN if the latest measurement has no time."""
        return float(self.seconds[-1]) if len(self.seconds) else np.nan

    def ahead(self, intervals: Array, targets: int) -> Moments:
        daily = _time_of_day(self.now + intervals * self.interval)
        return Moments(-intervals, daily, np.zeros((targets, len(intervals))))

    def place(self, others: Sequence[Measurement]) -> tuple[Array, Array]:
        """`age` and `daily` for measurements that lie among these, with ids that count in the same order."""
        seconds = _times_of(others)
        by_count = np.interp(_ids_of(others), self._counts, self.age)
        by_time = self._ticks[-1] - seconds / self.interval
        return np.where(np.isnan(by_time), by_count, by_time), _time_of_day(seconds)

    def came_before(self, change: KnownChange) -> NDArray[np.bool_]:
        by_id = self._ids <= change.after_measurement
        if change.time is None:
            return by_id
        return np.where(np.isnan(self.seconds), by_id, self.seconds <= seconds_of(change.time))

    @property
    def stops_since(self) -> Array:
        """For each measurement, the later gaps that were so long that the plant is unlikely to be the same."""
        is_stop = np.diff(self.seconds) > max(constants.STOP_DAYS * DAY, constants.STOP_INTERVALS * self.interval)
        return np.append(np.cumsum(is_stop[::-1])[::-1], 0.0)[: len(self._ids)]


def _ids_of(measurements: Sequence[Measurement]) -> NDArray[np.int64]:
    return np.array([m.id for m in measurements], dtype=np.int64)


def _times_of(measurements: Sequence[Measurement]) -> Array:
    return np.array([np.nan if m.time is None else seconds_of(m.time) for m in measurements])


def seconds_of(time: datetime) -> float:
    """A time with no zone must not depend on the machine's."""
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def _recent_gaps(seconds: Array) -> Array:
    """Without the slivers that a late result leaves beside the measurement that it belongs to."""
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0][-constants.GAPS_KEPT :]
    return gaps[gaps > constants.SLIVER * np.sort(gaps)[3 * (len(gaps) - 1) // 4]] if len(gaps) else gaps


def _time_of_day(seconds: Array) -> Array:
    angles = 2 * np.pi * np.outer(seconds % DAY / DAY, HARMONICS)
    return np.where(np.isnan(seconds)[:, None], 0.0, np.hstack([np.cos(angles), np.sin(angles)]))
