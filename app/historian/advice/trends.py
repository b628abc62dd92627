"""A tag's samples, thinned for a chart so that no spike and no gap is lost."""

import numpy as np

from app.historian.steady.channels import Channel, Role
from app.reading.series import Indexes, Series
from app.reading.summary import Report

_GAP_IN_INTERVALS = 10


class Trend(Report):
    variable: str
    role: Role
    tag: str
    unit: str | None
    times_ms: list[int]
    """Unix times at which the process was like this, so less any `delay`."""
    values: list[float | None]
    """In the variable's unit. A null stands for bad samples or a gap."""
    is_lab: bool


def trend(channel: Channel, series: Series, span: tuple[int, int], columns: int) -> Trend:
    """Keeps the lowest and the highest sample in each of `columns` equal parts of the span."""
    width = max((span[1] - span[0]) // columns, 1)
    thin = series.take(_extremes(series, (series.times - span[0]) // width))
    times, values = thin.times, thin.values
    is_polled = len(series) > 3 and not channel.signal.lab and not _is_sent_on_change(channel, series)
    if is_polled:
        longest = max(_GAP_IN_INTERVALS * np.median(np.diff(series.times)), 2 * width)
        after_gaps = np.flatnonzero(np.diff(times) > longest) + 1
        times, values = (
            np.insert(times, after_gaps, times[after_gaps - 1] + 1000),
            np.insert(values, after_gaps, np.nan),
        )
    elif len(series) and not channel.signal.lab and not channel.is_output:
        times, values = np.append(times, span[1]), np.append(values, values[-1])
    return Trend(
        variable=channel.name,
        role=channel.role,
        tag=channel.tag,
        unit=channel.signal.unit,
        times_ms=(times // 1000).tolist(),
        values=[None if np.isnan(value) else float(f"{value:.7g}") for value in values.tolist()],
        is_lab=channel.signal.lab,
    )


def _is_sent_on_change(channel: Channel, series: Series) -> bool:
    """As a setpoint may be: each sample differs from the last, and they come at no regular pace."""
    intervals = np.diff(series.times)
    is_regular = np.mean(np.abs(intervals - np.median(intervals)) < np.median(intervals) / 4) > 0.5
    return channel.may_be_flat and not is_regular


def _extremes(series: Series, parts: Indexes) -> Indexes:
    """The positions of each part's lowest, highest and last sample. A part with no good sample keeps its last."""
    if not len(series):
        return np.empty(0, dtype=int)
    starts = np.flatnonzero(np.diff(parts, prepend=parts[0] - 1))
    sizes = np.diff(starts, append=len(parts))
    kept = [starts + sizes - 1]
    for extreme in (np.fmin, np.fmax):
        found = np.flatnonzero(series.values == np.repeat(extreme.reduceat(series.values, starts), sizes))
        kept.append(found[np.unique(parts[found], return_index=True)[1]])
    return np.unique(np.concatenate(kept))
