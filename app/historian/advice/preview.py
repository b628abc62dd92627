"""What detection finds in a file by itself, with the plant's settings and with ones that suit the file."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from app.historian.advice.suggestions import Suggestion, as_patch, revised, suggest
from app.historian.advice.trends import Trend, trend
from app.historian.steady.detection import Detector, Used
from app.historian.steady.grid import CELLS, Track
from app.historian.steady.steadiness import Verdict, judge
from app.historian.transient.intervals import IntervalCutter, detector_for
from app.plant.definition import PlantDefinition
from app.reading.series import Series, to_datetime
from app.reading.summary import Report

_COLUMNS_IN_ALL = 20_000
_WINDOWS_SAMPLED = 500  # the latest
_WORTH_TELLING = 0.1  # of the windows
_OBSTACLES = {
    Verdict.BAD: "is bad",
    Verdict.PARTLY_DEAD: "jumps to one fixed value and back",
    Verdict.FROZEN: "is frozen",
    Verdict.DRIFTING: "drifts",
    Verdict.SWINGING: "swings",
    Verdict.SETTLING: "has just moved",
    Verdict.NO_DATA: "has too little data",
}
_FAULTS = [Verdict.BAD, Verdict.PARTLY_DEAD, Verdict.FROZEN, Verdict.NO_DATA]


class Period(Report):
    start: datetime
    end: datetime


class Finding(Report):
    periods: list[Period]
    """Each would be one measurement."""
    readings: int | None = None
    """With `learn_from: transients`, how many there would be in place of periods."""
    obstacles: list[str]
    """Which variables keep windows from being steady, the worst first."""


class Advice(Report):
    start: datetime
    end: datetime
    suggestions: list[Suggestion]
    patch: dict[str, Any]
    """The suggestions as a body for `PATCH /v1/plants/{id}`."""
    present: Finding
    """With the plant's settings."""
    suggested: Finding
    trends: list[Trend]


def advise(definition: PlantDefinition, samples: Mapping[str, Series], columns: int = 1000) -> Advice | None:
    """`samples` are ordered and keyed by `Channel.key`. A trend has up to `columns` parts. None without samples."""
    detector = detector_for(definition)
    spans = [(int(s.times[0]), int(s.times[-1])) for s in detector.prepare(samples).values() if len(s)]
    if not spans:
        return None
    span = min(start for start, _ in spans), max(end for _, end in spans)
    suggestions = suggest(definition, samples)
    columns = min(columns, max(_COLUMNS_IN_ALL * columns // 1000 // len(spans), 100))
    present = _find(detector, samples, span)
    return Advice(
        start=to_datetime(span[0]),
        end=to_datetime(span[1]),
        suggestions=suggestions,
        patch=as_patch(suggestions),
        present=present,
        suggested=_find(detector_for(revised(definition, suggestions)), samples, span) if suggestions else present,
        trends=[
            trend(channel, channel.in_process_terms(samples[channel.key]), span, columns)
            for channel in detector.channels
            if len(samples.get(channel.key, Series()))
        ],
    )


def _find(detector: Detector, samples: Mapping[str, Series], span: tuple[int, int]) -> Finding:
    if isinstance(detector, IntervalCutter):
        readings = detector.cut(detector.prepare(samples), *span, Used())
        return Finding(periods=[], readings=len(readings), obstacles=_obstacles(detector, samples, span))
    window = detector.grid.window
    # A lab result that joins no period stands for the window in which it was drawn.
    spans = [
        point.period or (point.time - window, point.time)
        for point in detector.detect(samples, *span, Used())
        if point.time is not None
    ]
    periods = [Period(start=to_datetime(start), end=to_datetime(end)) for start, end in spans]
    return Finding(periods=periods, obstacles=_obstacles(detector, samples, span))


def _obstacles(detector: Detector, samples: Mapping[str, Series], span: tuple[int, int]) -> list[str]:
    grid = detector.grid
    last = span[1] // grid.cell
    first = max(-(-span[0] // grid.cell) + CELLS, last - _WINDOWS_SAMPLED * CELLS)
    if first > last:
        return ["The data is shorter than a window"]
    ends = np.arange(first, last + 1, CELLS // 4)
    found = []
    is_on_the_move = isinstance(detector, IntervalCutter)
    in_the_way, wanted = (_FAULTS, "usable") if is_on_the_move else (list(_OBSTACLES), "steady")
    data = detector.prepare(samples)
    for channel in detector.online:
        verdicts = judge(Track(channel, data[channel], grid, first - grid.cells_needed, last), ends).verdicts
        shares = {verdict: float(np.mean(verdicts == verdict)) for verdict in in_the_way}
        usual = max(shares, key=shares.__getitem__)
        if (share := sum(shares.values())) >= _WORTH_TELLING:
            found.append(
                (share, f"{channel.name} is not {wanted} in {share:.0%} of windows; mostly it {_OBSTACLES[usual]}")
            )
    return [sentence for _, sentence in sorted(found, key=lambda pair: -pair[0])[:5]]
