"""Settings that say how a tag was recorded: compressed, sent on change, rounded, or repeated between results."""

from collections.abc import Iterator, Mapping

import numpy as np

from app.historian.advice.suggestion import Suggestion
from app.historian.steady.channels import Channel
from app.historian.steady.detection import Detector
from app.historian.steady.grid import CELLS, Grid, change_times, good_samples
from app.historian.steady.habits import Habits
from app.historian.steady.status import duration
from app.reading.series import Series

_IRREGULAR = 1.5  # the long intervals of a tag that is sent on change, against its short ones
_LONG_SHARE = 0.1  # of the time, in gaps or flat spells that the plain settings would leave out
_FEWEST_SAMPLES = 6
WINDOWS_OF_LAB = 6  # an output that comes this much more seldom is a laboratory's
_ON_A_GRID = 0.8  # of its changes, that are single steps


def how_recorded(detector: Detector, samples: Mapping[str, Series]) -> list[Suggestion]:
    found = {}
    ramps = {doubt.gap.channel for doubt in detector.doubts(samples)}
    for channel in ramps:
        why = "The outputs move between its samples, and show no step. So its historian keeps only a ramp's ends."
        found[channel.variable] = _suggestion(channel, "interpolation", "linear", why)
    for channel in detector.online:
        good = good_samples(channel.in_process_terms(samples.get(channel.key, Series())))
        if not channel.may_be_silent and channel.signal.max_gap is None and len(good) >= _FEWEST_SAMPLES:
            for suggestion in _for_an_output(channel, good, detector.grid, bool(ramps)):
                found[channel.variable] = suggestion
    return sorted(found.values(), key=lambda suggestion: suggestion.field)


def time_between_results(channel: Channel, series: Series, grid: Grid) -> int:
    """Of an analyser whose last result is repeated; 0 for any other tag."""
    moments = np.linspace(series.times[0], series.times[-1], CELLS).astype(np.int64)
    return int(np.median(Habits.of(channel, good_samples(series), moments, grid).cycles))


def _for_an_output(channel: Channel, good: Series, grid: Grid, has_ramps: bool) -> Iterator[Suggestion]:
    intervals, moves = np.diff(good.times), np.abs(np.diff(good.values))
    length, (short, long) = intervals.sum(), np.quantile(intervals, [0.1, 0.9])
    # A tag that is polled has its outages too, but a steady beat between them.
    is_irregular = long > _IRREGULAR * short and np.median(intervals) < WINDOWS_OF_LAB * grid.window
    if is_irregular and intervals[intervals > grid.window // 2].sum() > _LONG_SHARE * length:
        kind = "linear" if has_ramps else "step"
        why = f"Its samples come from {duration(short)} to {duration(intervals.max())} apart, so it seems compressed."
        yield _suggestion(channel, "interpolation", kind, f"{why} Use step if it is sent on change, and linear if not.")
        return
    spells = np.diff(np.append(change_times(good), good.times[-1]))
    is_rounded = moves.any() and np.mean(moves[moves > 0] <= 1.01 * moves[moves > 0].min()) >= _ON_A_GRID
    is_short = not moves.any() and float(f"{good.values[0]:.2g}") == good.values[0] != channel.signal.offset
    if (is_rounded or is_short) and spells[spells > grid.window].sum() > _LONG_SHARE * length:
        why = "It seems to be rounded, and often does not change for a window. Check that it is not frozen."
        yield _suggestion(channel, "may_be_flat", True, why)


def _suggestion(channel: Channel, key: str, value: str | bool, why: str) -> Suggestion:
    field = f"{channel.role}.{channel.variable}.{key}"
    return Suggestion(field=field, value=value, present=getattr(channel.signal, key), why=why)
