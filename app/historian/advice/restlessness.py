"""Whether a plant comes to rest often enough to learn from its steady states."""

from collections.abc import Mapping

from app.historian.steady.detection import Detector, Used
from app.historian.steady.status import duration
from app.historian.transient.intervals import IntervalCutter
from app.plant.definition import PlantDefinition
from app.reading.series import Series, microseconds

_SHORTEST, _LONGEST = 5, 200  # settling times that are looked at, of the latest
_USED = 0.5  # the share of the time that steady periods and the waits before them should fill
_READ = 0.5  # the share that readings on the move must fill, or else the data is at fault and not the plant


def why_never_steady(definition: PlantDefinition, samples: Mapping[str, Series]) -> str | None:
    """None if it rests often enough, or the data is too short to tell."""
    detector = Detector(definition)
    data = [series for channel, series in detector.prepare(samples).items() if channel in detector.online]
    if not data or not all(map(len, data)) or not any(channel.is_output for channel in detector.online):
        return None
    settling = max(microseconds(definition.steady_state.settling), detector.grid.window)
    end = max(int(series.times[-1]) for series in data)
    start = max(min(int(series.times[0]) for series in data), end - _LONGEST * settling)
    if end - start < _SHORTEST * settling:
        return None
    steady = _lengths(detector, samples, start, end)
    if sum(steady) + settling * len(steady) >= _USED * (end - start):
        return None
    timing = definition.steady_state.model_copy(update={"learn_from": "transients"})
    cutter = IntervalCutter(definition.model_copy(update={"steady_state": timing}))
    if sum(_lengths(cutter, samples, start, end)) < _READ * (end - start):
        return None
    periods = f"{len(steady) or 'no'} steady period{'s' * (len(steady) != 1)}"
    return f"The plant seldom rests: {duration(end - start)} of data hold {periods}. This setting waits for none."


def _lengths(detector: Detector, samples: Mapping[str, Series], start: int, end: int) -> list[int]:
    points = detector.detect(samples, start, end, Used())
    return [point.period[1] - point.period[0] for point in points if point.period]
