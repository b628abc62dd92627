"""What a file becomes once it is read. Times are microseconds since 1970; a bad sample's value is NaN."""

from array import array
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from app.reading.beyond import are_beyond
from app.reading.errors import ReadError

Times = NDArray[np.int64]
Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indexes = NDArray[np.integer]

Row = tuple[int, list[str]]
"""A line's number and its cells."""

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1)
# Times outside the years 1900 to 2199 are mistakes.
EARLIEST = -25_567 * DAY
LATEST = 84_006 * DAY
BETWEEN = 2
"""The kind of a value that lies on the line between two samples."""


def microseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def to_datetime(time: int, *, zoned: bool = True) -> datetime:
    moment = EPOCH + timedelta(microseconds=int(time))
    return moment.replace(tzinfo=UTC) if zoned else moment


def from_datetime(moment: datetime) -> int:
    return (moment - EPOCH.replace(tzinfo=UTC)) // timedelta(microseconds=1)


@dataclass(frozen=True)
class Series:
    """One tag's samples."""

    times: Times = field(default_factory=lambda: np.empty(0, np.int64))
    values: Values = field(default_factory=lambda: np.empty(0))
    kinds: NDArray[np.int8] | None = None
    """For each, 0 or how it came to have its value: a side of `beyond`, or BETWEEN. None if all are 0."""

    def __len__(self) -> int:
        return len(self.times)

    def take(self, which: slice | Mask | Indexes) -> "Series":
        return Series(self.times[which], self.values[which], None if self.kinds is None else self.kinds[which])

    def between(self, start: int, end: int) -> "Series":
        """Of an ordered series, the samples from `start` up to but not including `end`."""
        return self.take(slice(*np.searchsorted(self.times, [start, end])))


@dataclass
class TagData:
    """A tag as the file has it: in the file's order, with any repeats."""

    series: Series
    lines: Indexes
    unit: str | None = None
    bad_reasons: Counter[str] = field(default_factory=Counter)


@dataclass
class Export:
    """A whole file."""

    format: str
    tags: dict[str, TagData] = field(default_factory=dict)
    timed: bool = True
    wide: bool = False
    """Whether samples with the same line number are one row of a table."""
    place: str = "Line"
    """What the line numbers count, for messages."""
    missing_zone: ReadError | None = None
    """Set when times are a wall clock's, with no zone known. They can be shown but not stored."""
    unread_times: str | None = None
    """Of a file with no times, tells of a column that seems meant to hold them."""
    counts_elapsed_time: bool = False
    """Whether that column counts from a start that the file does not give."""
    merged_series: ReadError | None = None
    """Set when a tag holds several series. They can be taken as ready-made rows, but not as samples."""
    percent_cells: dict[int, "array[int]"] = field(default_factory=dict)
    """For each column of a workbook, the rows whose number is shown as a percentage."""
    has_split_times: bool = False
    """Whether they were put together from a year, a month and so on."""
    dates_only: bool = False
    """Whether times are dates with no zone. They are stored as midnight UTC."""
    details: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Merged:
    series: Series
    added: int
    duplicates: int
    conflicts: Times
    """At which an arriving value lost to another."""
    replaced: Times
    """At which one won, and took the place of another."""


def merge(held: Series, arriving: Series, wins: Mask | bool = False) -> Merged:
    """Add samples in any order to an ordered series. Each time keeps its first good value, unless one `wins`."""
    if not len(held) and np.all(arriving.times[1:] > arriving.times[:-1]):
        return Merged(arriving, len(arriving), 0, held.times, held.times)
    times = np.concatenate([held.times, arriving.times])
    values = np.concatenate([held.values, arriving.values])
    ranks = 1 + (np.isnan(values) & ~are_beyond(values)).astype(np.int8)
    ranks[len(held) :] *= np.logical_not(wins)
    order = np.lexsort((ranks, times))
    times, values, ranks = times[order], values[order], ranks[order]
    kept = np.concatenate([[True], times[1:] != times[:-1]])
    first = np.flatnonzero(kept)[np.cumsum(kept) - 1]
    is_bad = np.isnan(values) & ~are_beyond(values)
    same = (values == values[first]) | (values.view(np.int64) == values[first].view(np.int64)) | is_bad & is_bad[first]
    arrived = order >= len(held)
    again = np.count_nonzero(~arrived & ~kept & same)  # a winner that is no different
    return Merged(
        Series(times[kept], values[kept]),
        added=int(np.sum(arrived & kept) - again),
        duplicates=int(np.sum(arrived & ~kept & same) + again),
        conflicts=times[arrived & ~kept & ~same],
        replaced=times[~arrived & ~kept & ~same & (ranks[first] == 0)],
    )
