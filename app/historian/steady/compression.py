"""What a compressed tag did between two samples that lie far apart.

A setpoint that is sent on change stood still and then stepped. Swinging-door compression keeps only a ramp's two ends,
and those samples look the same. Where the definition does not say which it is, the outputs do: after a step they jump.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.historian.steady.channels import Channel
from app.historian.steady.grid import HOLD_BY_EXCEPTION, Grid, holds
from app.historian.steady.steadiness import limits_at
from app.reading.series import BETWEEN, Series, Times, Values, microseconds, to_datetime

_MOVE_IN_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Gap:
    channel: Channel
    start: int
    end: int
    before: float
    after: float

    @property
    def note(self) -> str:
        name, (start, end) = self.channel.name, (f"{to_datetime(t):%Y-%m-%d %H:%M}" for t in (self.start, self.end))
        return (
            f"{name} has no sample from {start} to {end} UTC, and goes from {self.before:.5g} to {self.after:.5g}. "
            "The outputs move meanwhile and show no step, so such times give no measurement. "
            "Give it interpolation: linear if its historian keeps only a ramp's ends, or else step."
        )


@dataclass(frozen=True)
class Doubt:
    gap: Gap
    is_final: bool  # or else the outputs may yet show a step


def longest_line(channel: Channel) -> int:
    return microseconds(channel.signal.max_gap) if channel.signal.max_gap else HOLD_BY_EXCEPTION


def with_lines(channel: Channel, series: Series, spacing: int) -> Series:
    """With values on the line between each two good samples, at the multiples of `spacing`."""
    times, values = series.times, series.values
    gaps = np.diff(times)
    firsts = np.flatnonzero((gaps > spacing) & (gaps <= longest_line(channel)) & ~np.isnan(np.diff(values)))
    lowest, highest = times[firsts] // spacing + 1, (times[firsts + 1] - 1) // spacing
    counts = highest - lowest + 1
    first = np.repeat(firsts, counts)
    new = (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - lowest, counts)) * spacing
    on_the_line = values[first] + (values[first + 1] - values[first]) * (new - times[first]) / gaps[first]
    kinds = np.zeros(len(series), dtype=np.int8) if series.kinds is None else series.kinds
    places = first + 1
    return Series(
        np.insert(times, places, new), np.insert(values, places, on_the_line), np.insert(kinds, places, BETWEEN)
    )


def time_to_tell(grid: Grid) -> int:
    """After a gap's end, until the outputs have shown whether it was a step."""
    return grid.cells_looked_back * grid.cell


def open_gaps(data: Mapping[Channel, Series], grid: Grid) -> Iterator[Gap]:
    """Those of inputs and disturbances that are long enough to hold a measurement, and that can be read in two ways."""
    least = time_to_tell(grid) + grid.window
    for channel, series in data.items():
        if channel.is_output or channel.signal.interpolation or channel.signal.lab:
            continue
        times, values = series.times, series.values
        firsts = np.flatnonzero(np.diff(times) >= least)
        firsts = firsts[np.abs(values[firsts + 1] - values[firsts]) > limits_at(channel, values[firsts])]
        stands_until = holds(channel, series, grid)[0] if len(firsts) else times
        for first in firsts[stands_until[firsts] - times[firsts] >= least].tolist():
            before, after = values[first : first + 2].tolist()
            if not channel.stopped_below or before * after:  # a unit does not ramp to a stop
                yield Gap(channel, int(times[first]), int(times[first + 1]), before, after)


def doubts(data: Mapping[Channel, Series], grid: Grid) -> list[Doubt]:
    gaps = list(open_gaps(data, grid))
    good = {channel: series.take(~np.isnan(series.values)) for channel, series in data.items()} if gaps else {}
    return [doubt for gap in gaps if (doubt := _doubt_of(gap, good, grid))]


def without_doubts(series: Series, gaps: Sequence[Gap]) -> Series:
    """Unknown from just after the start of each gap."""
    places = np.searchsorted(series.times, [gap.end for gap in gaps])
    times = np.insert(series.times, places, [gap.start + 1 for gap in gaps])
    return Series(times, np.insert(series.values, places, np.nan))


def _doubt_of(gap: Gap, good: Mapping[Channel, Series], grid: Grid) -> Doubt | None:
    """None if the outputs stood still through the gap, or jumped at its end."""
    starts = _while_the_others_rest(gap, good, grid)
    own, has_moved, is_final = good[gap.channel], False, True
    around_the_end = np.array([gap.end - grid.window, gap.end + time_to_tell(grid) - grid.window])
    for channel, series in good.items():
        if not channel.is_output or channel.signal.lab:
            continue
        levels, deviations = _levels(series, starts, grid.window)
        if len(seen := np.flatnonzero(~np.isnan(levels))) < 2:
            continue
        noticeable = limits_at(channel, levels[seen[:1]])[0] + _MOVE_IN_DEVIATIONS * np.median(deviations[seen])
        change = abs(levels[seen[-1]] - levels[seen[0]])
        has_moved |= change > noticeable

        # An output may lag a ramp by up to the settling time.
        moments = [
            *(starts[seen[[0, -1]]] + grid.window // 2),
            gap.end - time_to_tell(grid),
            gap.end + time_to_tell(grid),
        ]
        ramp_in_the_gap, ramp_at_its_end = np.diff(np.interp(moments, own.times, own.values))[[0, 2]]
        jump = abs(np.diff(_levels(series, around_the_end, grid.window)[0])[0])
        if jump > noticeable + change * abs(ramp_at_its_end / ramp_in_the_gap):
            return None
        is_final &= bool(series.times[-1] >= gap.end + time_to_tell(grid))
    return Doubt(gap, is_final) if has_moved else None


def _while_the_others_rest(gap: Gap, good: Mapping[Channel, Series], grid: Grid) -> Times:
    """The starts of the longest run of windows in the gap in which nothing else can have moved the outputs."""
    starts = np.arange(gap.end - grid.window, max(gap.start, gap.end - 7 * HOLD_BY_EXCEPTION) - 1, -grid.window)[::-1]
    is_move = np.zeros(len(starts), dtype=bool)
    for channel, series in good.items():
        if channel.is_output or channel is gap.channel or not len(series):
            continue
        standing = series.values[np.maximum(np.searchsorted(series.times, starts + grid.window) - 1, 0)]
        levels, deviations = _levels(series, starts, grid.window)
        levels, noise = np.where(np.isnan(levels), standing, levels), np.median(np.nan_to_num(deviations))
        anchor, allowed = levels[0], limits_at(channel, levels[:1])[0] + noise
        for place, level in enumerate(levels.tolist()):
            if abs(level - anchor) > allowed:
                anchor, is_move[place] = level, True
    runs = np.split(starts, np.flatnonzero(is_move))
    return max(runs, key=len)[-(-grid.settling_cells * grid.cell // grid.window) :]


def _levels(series: Series, starts: Times, length: int) -> tuple[Values, Values]:
    """The mean and the deviation of the samples in each span; NaN where there are none."""
    lower, upper = np.searchsorted(series.times, [starts, starts + length])
    if not len(starts) or upper[-1] == lower[0]:
        return np.full(len(starts), np.nan), np.full(len(starts), np.nan)
    base, offsets = series.values[lower[0]], (lower - lower[0], upper - lower[0])
    heights = series.values[lower[0] : upper[-1]] - base
    counts = np.where(upper > lower, upper - lower, np.nan)
    sums = [np.append(0.0, np.cumsum(heights**power)) for power in (1, 2)]
    means, squares = ((each[offsets[1]] - each[offsets[0]]) / counts for each in sums)
    return base + means, np.sqrt(np.maximum(squares - means**2, 0))
