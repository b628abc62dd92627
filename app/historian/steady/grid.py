"""Samples at any times, put on a regular grid.

A sample stands until the next one, or for its tag's `max_gap`. A cell holds the time-weighted mean of that staircase,
so irregular data needs no special case. Cell `i` covers the times from `i * cell` to `(i + 1) * cell`,
whatever has arrived, and a window is named by the number of the cell after its last.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.historian.steady.channels import Channel
from app.plant.signals import SteadyStateSettings
from app.reading.series import BETWEEN, DAY, LATEST, Indexes, Mask, Series, Times, Values, microseconds

CELLS = 20
"""In a window."""
CELLS_OF_CONTEXT = 2 * CELLS
"""Before a cell, that show whether it is a step."""
HOLD_BY_EXCEPTION = DAY
HOLD_OF_LAB_VALUE = 7 * DAY
_INTERVALS_REMEMBERED = 8


@dataclass(frozen=True)
class Grid:
    cell: int  # microseconds
    settling_cells: int
    windows_in_period: int

    @classmethod
    def of(cls, settings: SteadyStateSettings) -> "Grid":
        cell = microseconds(settings.window_in_use) // CELLS
        settling = cell * CELLS if settings.settling_time is None else microseconds(settings.settling_time)
        return cls(cell, -(-settling // cell), max(1, microseconds(settings.max_period) // (cell * CELLS)))

    @property
    def window(self) -> int:
        return self.cell * CELLS

    @property
    def cells_looked_back(self) -> int:
        return CELLS + self.settling_cells

    @property
    def cells_needed(self) -> int:
        """Before a window's end, to judge it."""
        return self.cells_looked_back + CELLS_OF_CONTEXT

    def max_gap(self, channel: Channel) -> int:
        """For how long a sample of a tag that is sent regularly stands."""
        if channel.signal.max_gap is not None:
            return microseconds(channel.signal.max_gap)
        return HOLD_OF_LAB_VALUE if channel.signal.lab else self.window // 2

    def samples_needed(self, channel: Channel) -> int:
        """In each window. Drift cannot be told from fewer than three, unless the user says the tag is that slow."""
        if channel.may_be_silent or channel.signal.lab:
            return 0
        return 1 if self.max_gap(channel) > self.window // 2 else 3


class Track:
    """One channel on the cells from `first` up to `last`."""

    def __init__(self, channel: Channel, series: Series, grid: Grid, first: int, last: int) -> None:
        self.channel, self.series, self.grid, self.first = channel, series, grid, first
        self.stands_until, self.complete_until = holds(channel, series, grid)
        self.edges = edges = np.arange(first, last + 1, dtype=np.int64) * grid.cell
        lower, upper = np.searchsorted(series.times, edges[[0, -1]])
        near = slice(max(lower - 1, 0), upper)
        self.known, self.bad, self.means = cell_means(series.take(near), self.stands_until[near], edges)
        # A gap takes the value before it, so a move made during the gap counts from the gap's end.
        latest = np.maximum.accumulate(np.where(self.known > 0, np.arange(len(self.means)), 0))
        self.means = self.means[latest]
        self.good = good_samples(series)
        self.good_times = self.good.times
        self.change_times = change_times(self.good)

    def windows(self, cells: Values, ends: Indexes, length: int = CELLS) -> Values:
        """A row for each end, of the cells before it."""
        return sliding_window_view(cells, length)[ends - self.first - length]

    def window_means(self, cells: Values, ends: Indexes) -> Values:
        means: Values = np.convolve(cells, np.ones(CELLS), "valid")[ends - self.first - CELLS] / CELLS
        return means

    def count(self, times: Times, ends: Indexes, span: int) -> Indexes:
        """How many of the times lie within `span` before each end."""
        moments = ends * self.grid.cell
        return np.searchsorted(times, moments, "right") - np.searchsorted(times, moments - span, "right")


def good_samples(series: Series) -> Series:
    """Without the values that were put in between them."""
    is_good = ~np.isnan(series.values)
    return series.take(is_good if series.kinds is None else is_good & (series.kinds != BETWEEN))


def changes(good: Series) -> Series:
    """The first sample, and each that differs from the one before."""
    return good.take(np.concatenate([[True], good.values[1:] != good.values[:-1]])[: len(good)])


def change_times(good: Series) -> Times:
    return changes(good).times


def holds(channel: Channel, series: Series, grid: Grid) -> tuple[Times, int]:
    """Until when each sample stands, and until when nothing more is expected of the tag."""
    if not len(series):
        return series.times, -LATEST
    bad = np.isnan(series.values)
    # Some sources send a flat setpoint, or a failed instrument's state, once and then stay silent.
    by_exception = bad & ~np.concatenate([[False], bad[:-1]])
    if channel.signal.interpolation == "step":
        by_exception |= ~bad
    elif channel.may_be_flat and not channel.is_linear:
        by_exception |= ~_polled(series, grid)
    is_patient = channel.may_be_silent and not channel.is_linear
    gap = grid.max_gap(channel)
    long_gap = gap if channel.signal.max_gap is not None or channel.signal.lab else max(gap, HOLD_BY_EXCEPTION)
    until = series.times + np.where(by_exception, np.where(bad, max(gap, HOLD_BY_EXCEPTION), long_gap), gap)
    if not channel.signal.lab and not (is_patient and channel.signal.max_gap is not None):
        _cut_before_outages(series.times, until, ~by_exception)
    until[:-1] = np.minimum(until[:-1], series.times[1:])
    may_be_silent = by_exception[-1] or (is_patient and gap > grid.window // 2)
    return until, int(until[-1] if may_be_silent else series.times[-1])


def _cut_before_outages(times: Times, until: Times, expected: Mask) -> None:
    """A tag that fell silent was not still, but unknown: its last sample stands only as long as those before it did."""
    lasts = np.flatnonzero((until[:-1] < times[1:]) & expected[:-1])
    lasts = lasts[lasts > 0]
    earlier = np.maximum(lasts[:, None] - np.arange(_INTERVALS_REMEMBERED), 1)
    intervals = times[earlier] - times[earlier - 1]
    allowed = until[lasts] - times[lasts]
    usual = np.where(intervals <= allowed[:, None], intervals, 0).max(axis=1)
    until[lasts] = times[lasts] + np.where(usual > 0, usual, allowed)


def _polled(series: Series, grid: Grid) -> Mask:
    """Samples that end a run of four close together. A setpoint that was ramped and then left is no such run."""
    polled = np.zeros(len(series), dtype=bool)
    if len(series) >= 4:
        close = np.asarray(sliding_window_view(np.diff(series.times) <= grid.window // 2, 3).all(axis=1))
        steps = sliding_window_view(np.diff(series.values), 3)
        one_way = ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)) & (steps[:, -1] != 0)
        polled[3:] = close & ~one_way
        # One step or a brief trend does not make a polled tag any less so.
        for _ in range(8):
            polled[4:] |= polled[3:-1] & close[1:]
    return polled


def cell_means(series: Series, stands_until: Times, edges: Times) -> tuple[Values, Values, Values]:
    """For each cell: the share of its time with a good value, the share with a bad one, and its mean."""
    size = len(edges) - 1
    if not len(series):
        return np.zeros(size), np.zeros(size), np.full(size, np.nan)
    breaks = np.sort(np.concatenate([edges, series.times, stands_until]).clip(edges[0], edges[-1]), kind="stable")
    lengths = np.diff(breaks)
    starts, lengths = breaks[:-1][lengths > 0], lengths[lengths > 0]
    sample = np.searchsorted(series.times, starts, "right") - 1
    values, cells = series.values[sample], np.searchsorted(edges, starts, "right") - 1
    shares = np.where((sample >= 0) & (starts < stands_until[sample]), lengths / np.diff(edges)[cells], 0.0)
    is_bad = np.isnan(values)
    known = np.bincount(cells, np.where(is_bad, 0.0, shares), size)
    totals = np.bincount(cells, np.where(is_bad, 0.0, shares * values), size)
    means = np.divide(totals, known, out=np.full(size, np.nan), where=known > 0)
    bad = np.bincount(cells, np.where(is_bad, shares, 0.0), size)
    return known.astype(float), bad.astype(float), means
