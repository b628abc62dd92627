"""From a wall clock to UTC, through the nights when the clocks change."""

from datetime import timedelta, tzinfo

import numpy as np

from app.reading.errors import ReadError
from app.reading.options import RepeatedHour
from app.reading.series import DAY, Indexes, Mask, Times, to_datetime

SKIPPED = np.iinfo(np.int64).min
"""Stands for the time of a row that `repeated_hour=skip` leaves out."""


def to_utc(
    times: Times,
    local: Mask,
    lines: Indexes,
    tags: Indexes | None,
    zone: tzinfo,
    choice: RepeatedHour | None,
    place: str,
) -> None:
    """Convert the `local` times in place."""
    day_numbers = (times // DAY).astype(np.int32)
    first_day = int(day_numbers.min())
    day_numbers -= first_day
    offsets = np.zeros(int(day_numbers.max()) + 1, dtype=np.int64)
    changing = []
    for day in np.flatnonzero(np.bincount(day_numbers)).tolist():
        midnight = (first_day + day) * DAY
        before, after = _offset(zone, midnight - 1, fold=0), _offset(zone, midnight + DAY, fold=1)
        if before == after:
            offsets[day] = before
        else:
            changing.append(day)
    descending = bool(np.sum(times[1:] < times[:-1]) > np.sum(times[1:] > times[:-1]))
    np.subtract(times, offsets[day_numbers], out=times, where=local)
    for day in changing:
        rows = np.flatnonzero((day_numbers == day) & local)[:: -1 if descending else 1]
        owners = np.zeros(len(rows), dtype=int) if tags is None else tags[rows]
        times[rows] = _convert_day(times[rows], lines[rows], owners, zone, choice, place)


def _convert_day(
    wall: Times, lines: Indexes, tags: Indexes, zone: tzinfo, choice: RepeatedHour | None, place: str
) -> Times:
    distinct, inverse = np.unique(wall, return_inverse=True)
    first, second = (
        wall - np.array([_offset(zone, time, fold) for time in distinct.tolist()], dtype=np.int64)[inverse]
        for fold in (0, 1)
    )

    def at(row: int) -> str:
        return f"{place} {lines[row]}: {to_datetime(wall[row], zoned=False)}"

    if np.any(first > second):
        cause = f"{at(int(np.argmax(first > second)))} does not exist in {zone}, where the clocks skipped that hour."
        raise ReadError(f"{cause} The source may keep one offset all year.", "time_zone", example="UTC or +01:00")
    repeated = first < second
    if not repeated.any():
        return first
    converted = first.copy()
    # A file in order of time settles all its tags at once; otherwise each tag has to show its own two passes.
    in_time_order = np.sum(np.diff(wall) < 0) == 1 and _second_pass(wall, repeated, strict=True) is not None
    for rows in (
        [np.arange(len(wall))] if in_time_order else [np.flatnonzero(tags == t) for t in np.unique(tags[repeated])]
    ):
        later = _second_pass(wall[rows], repeated[rows], strict=bool(in_time_order))
        if later is None:
            later = _only_pass(wall[rows], repeated[rows], choice)
        doubtful = rows[repeated[rows]]
        if later is not None:
            converted[doubtful[later]] = second[doubtful[later]]
        elif choice == "skip":
            converted[doubtful] = SKIPPED
        else:
            cause = f"{at(doubtful[0])} came twice in {zone}, and the order of the rows does not show which is meant."
            raise ReadError(cause, "repeated_hour", ["first", "second", "skip"])
    return converted


def _second_pass(wall: Times, repeated: Mask, *, strict: bool) -> Mask | None:
    """Which of the repeated hour's rows come after the clock stepped back, if it does so exactly once."""
    steps = np.diff(wall[repeated])
    back = steps < 0
    if not back.any() and not strict and len(steps) == 1:
        back = steps == 0  # hourly data
    return np.concatenate([[False], np.cumsum(back) > 0]) if back.sum() == 1 else None


def _only_pass(wall: Times, repeated: Mask, choice: RepeatedHour | None) -> Mask | None:
    """With one pass in the file: it is the first if the data ends in it, and the second if the data starts in it."""
    count = int(repeated.sum())
    if choice:
        return None if choice == "skip" else np.full(count, choice == "second")
    if np.all(np.diff(wall) > 0) and repeated[0] != repeated[-1]:
        step = np.median(np.diff(wall))
        edge = count if repeated[0] else len(wall) - count
        if len(wall) > 2 and step < DAY / 48 and wall[edge] - wall[edge - 1] <= 2 * step:
            return np.full(count, repeated[0])
    return None


def _offset(zone: tzinfo, wall: int, fold: int) -> int:
    offset = zone.utcoffset(to_datetime(wall, zoned=False).replace(fold=fold))
    return (offset or timedelta()) // timedelta(microseconds=1)
