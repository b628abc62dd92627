"""A way of learning, a window, a settling time and tolerances that suit some data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.historian.advice import rounding
from app.historian.advice.cycles import slowest_cycle
from app.historian.advice.holds import find_holds
from app.historian.advice.recording import WINDOWS_OF_LAB, how_recorded, time_between_results
from app.historian.advice.restlessness import why_never_steady
from app.historian.advice.settling import settling_time
from app.historian.advice.suggestion import Suggestion
from app.historian.steady import noise
from app.historian.steady.channels import Channel
from app.historian.steady.detection import Detector
from app.historian.steady.grid import CELLS, Grid, Track
from app.historian.steady.status import duration
from app.historian.steady.steadiness import Verdict, judge, longest_wait, negligible
from app.plant.definition import PlantDefinition
from app.plant.paths import STEPS_TO_SETTLE
from app.plant.signals import MAX_SETTLING_WINDOWS, to_seconds
from app.reading.series import Series, microseconds

_CELLS_LOOKED_AT = 20_000  # the latest
_FEWEST_SAMPLES = 8  # in a window, where the inputs leave no time for more
_SHARE_OF_HOLD = 0.6  # of what the settling time leaves of it, that a window may take
_FEWEST_WINDOWS = 3
_CYCLES_IN_A_WINDOW = 2
# A tolerance is this many times the usual drift, within these multiples of the usual swing. With no upper limit, a tag
# that never rests would get a tolerance that calls it steady.
_TOLERANCE_IN_DRIFTS = 4.5
_TOLERANCE_IN_SWINGS = (2.5, 5.0)
_WANDERING_IN_SWINGS = 2.0


@dataclass(frozen=True)
class _Timing:
    window: int
    suggestions: list[Suggestion]
    is_cycling: bool


def suggest(definition: PlantDefinition, samples: Mapping[str, Series]) -> list[Suggestion]:
    """Nothing, if there are too few samples to tell."""
    recorded = how_recorded(Detector(definition), samples)
    return recorded + _for_the_plant(revised(definition, recorded), samples)


def _for_the_plant(definition: PlantDefinition, samples: Mapping[str, Series]) -> list[Suggestion]:
    detector = Detector(definition)
    data = {channel: series for channel, series in detector.prepare(samples).items() if len(series)}
    online = {channel: series for channel, series in data.items() if not channel.signal.lab}
    intervals = {channel: _interval(series) for channel, series in online.items() if len(series) > _FEWEST_WINDOWS}
    on_change = {channel for channel in intervals if channel.signal.interpolation == "step"}
    intervals |= {channel: min(intervals[channel], detector.grid.cell) for channel in on_change}
    paced = [interval for channel, interval in intervals.items() if channel.is_output] or list(intervals.values())
    if not paced:
        return []
    interval = sorted(paced)[(len(paced) - 1) // 2]
    timing = _timing(detector, online, interval)
    cycles = {channel: time_between_results(channel, online[channel], detector.grid) for channel in intervals}
    sampled, intervals = intervals, {channel: max(each, cycles[channel]) for channel, each in intervals.items()}
    if definition.steady_state.uses_transients:
        return _on_the_move(detector, timing, intervals, interval)
    found = timing.suggestions + _for_slow_outputs(sampled, timing.window)
    longest = longest_wait(Grid.of(revised(definition, found).steady_state))
    for channel in (channel for channel, cycle in cycles.items() if cycle > longest):
        seldom = f"It has a new result only every {duration(cycles[channel])}, which is too long to wait for."
        found.append(Suggestion(field=f"outputs.{channel.variable}.lab", value=True, present=False, why=seldom))
    # A window holds too few of a slow analyser's results to show their noise.
    slow = {f"outputs.{channel.variable}.tolerance" for channel, cycle in cycles.items() if 3 * cycle >= timing.window}
    found += [each for each in _tolerances(Detector(revised(definition, found)), samples) if each.field not in slow]
    if timing.is_cycling or (why := why_never_steady(revised(definition, found), samples)) is None:
        return found
    switch = Suggestion(field="steady_state.learn_from", value="transients", present="steady", why=why)
    return [switch, *_on_the_move(detector, timing, intervals, interval)]


def _on_the_move(detector: Detector, timing: _Timing, intervals: Mapping[Channel, int], usual: int) -> list[Suggestion]:
    window, settling = timing.suggestions
    length = microseconds(to_seconds(settling.value) or detector.definition.steady_state.window)
    found = [settling.model_copy(update={"value": rounding.written(length)})]
    if length < CELLS * usual:  # the window only says when a tag is silent, so it matters where samples are rare
        found.append(window)
    return found + _for_slow_outputs(intervals, max(detector.grid.window, 2 * length // STEPS_TO_SETTLE))


def as_patch(suggestions: Sequence[Suggestion]) -> dict[str, Any]:
    """A JSON merge patch of the definition."""
    patch: dict[str, Any] = {}
    for suggestion in suggestions:
        *path, key = suggestion.field.split(".")
        section = patch
        for part in path:
            section = section.setdefault(part, {})
        section[key] = suggestion.value
    return patch


def revised(definition: PlantDefinition, suggestions: Sequence[Suggestion]) -> PlantDefinition:
    patch = as_patch(suggestions)
    sections = {"steady_state": _validated(definition.steady_state, patch.pop("steady_state", {}))}
    for role, changes in patch.items():
        variables = getattr(definition, role)
        sections[role] = variables | {name: _validated(variables[name], changes[name]) for name in changes}
    return definition.model_copy(update=sections)


def _validated(section: BaseModel, changes: Mapping[str, Any]) -> Any:
    return section.model_validate(section.model_dump(exclude_unset=True) | dict(changes))


def _interval(series: Series) -> int:
    return max(int(np.median(np.diff(series.times[-_CELLS_LOOKED_AT:]))), 1)


def _tracks(data: Mapping[Channel, Series], grid: Grid, cells_before: int = 0) -> list[Track]:
    last = max(int(series.times[-1]) for series in data.values()) // grid.cell + 1
    first = max(min(int(series.times[0]) for series in data.values()) // grid.cell, last - _CELLS_LOOKED_AT)
    return [Track(channel, series, grid, first - cells_before, last) for channel, series in data.items()]


def _timing(detector: Detector, data: Mapping[Channel, Series], interval: int) -> _Timing:
    settings, present = detector.definition.steady_state, detector.grid
    length = max(int(series.times[-1] - series.times[0]) for series in data.values())
    # Cells as fine as the samples, unless that would leave only minutes of a long, fast recording to look at.
    cell = max(interval, min(length // _CELLS_LOOKED_AT, present.cell))
    tracks = _tracks(data, Grid(cell, settling_cells=0, windows_in_period=1))
    holds = find_holds([track for track in tracks if not track.channel.is_output])
    settling, why_settling = settling_time(tracks)
    present_settling = present.window if settings.settling_time is None else microseconds(settings.settling_time)
    settling = present_settling if settling is None else settling

    window = max(present.window, rounding.duration_above(CELLS * interval))
    why = f"Samples come every {duration(interval)}, and a window should hold {CELLS} or more."
    room, limit = float(length), f"The data covers only {duration(length)}"
    if len(holds) > 1:
        lengths = [hold.end - hold.start for hold in holds]
        # By time, or a burst of quick moves would outvote the long rests that hold most of the data.
        usual = int(np.median(np.repeat(lengths, lengths))) * cell
        room, limit = usual - settling, f"The inputs usually rest for {duration(usual)}"
    if window > _SHARE_OF_HOLD * room > 0:
        window = max(
            rounding.duration_below(_SHARE_OF_HOLD * room), rounding.duration_above(_FEWEST_SAMPLES * interval)
        )
        why = f"{limit}, and samples come every {duration(interval)}."
    if (cycle := slowest_cycle(tracks)) is not None and cycle[1] > window / _CYCLES_IN_A_WINDOW:
        cycles = max(_CYCLES_IN_A_WINDOW, round(window / cycle[1]))
        window = max(round(cycles * cycle[1] / cell), 1) * cell
        why = f"{cycle[0].channel.name} cycles every {duration(cycle[1])}. Only a mean over whole cycles is true."
    window = max(window, rounding.duration_above(settling / MAX_SETTLING_WINDOWS * 1.05))
    pairs = [("window", window, present.window, why), ("settling_time", settling, present_settling, why_settling)]
    suggestions = [
        Suggestion(field=f"steady_state.{key}", value=rounding.written(new), present=rounding.written(old), why=reason)
        for key, new, old, reason in pairs
    ]
    return _Timing(window, suggestions, cycle is not None)


def _for_slow_outputs(intervals: Mapping[Channel, int], window: int) -> list[Suggestion]:
    found = {}
    for channel, interval in intervals.items():
        if not channel.is_output or channel.signal.max_gap is not None or 3 * interval < window:
            continue
        path, why = f"outputs.{channel.variable}", f"It has a new value only every {duration(interval)}."
        if interval > WINDOWS_OF_LAB * window:
            found[path] = Suggestion(field=f"{path}.lab", value=True, present=False, why=why)
        else:
            gap = rounding.written(rounding.duration_above(max(2 * interval, window)))
            found[path] = Suggestion(field=f"{path}.max_gap", value=gap, present=None, why=why)
    return list(found.values())


def _tolerances(detector: Detector, samples: Mapping[str, Series]) -> list[Suggestion]:
    grid, prepared = detector.grid, detector.prepare(samples)
    data = {channel: series for channel, series in prepared.items() if len(series) and not channel.signal.lab}
    tracks = _tracks(data, grid, grid.cells_needed) if data else []
    if not tracks:
        return []
    ends = tracks[0].first + np.arange(grid.cells_needed + CELLS, len(tracks[0].means) + 1, CELLS // 4)
    verdicts = {track: judge(track, ends).verdicts for track in tracks} if len(ends) else {}
    moved = [v != Verdict.STEADY for track, v in verdicts.items() if not track.channel.is_output]
    at_rest = ~np.any(moved, axis=0)
    found: dict[str, Suggestion] = {}
    for track, verdict in verdicts.items():
        usable = ~np.isin(verdict, (Verdict.BAD, Verdict.PARTLY_DEAD, Verdict.FROZEN, Verdict.NO_DATA))
        chosen = ends[usable & at_rest] if np.sum(usable & at_rest) >= _FEWEST_WINDOWS else ends[usable]
        suggestion = _tolerance(track, track.windows(track.means, chosen)) if len(chosen) >= _FEWEST_WINDOWS else None
        # A vector has one tolerance for all its elements.
        if suggestion and float(suggestion.value) >= float(found.get(suggestion.field, suggestion).value):
            found[suggestion.field] = suggestion
    return list(found.values())


def _tolerance(track: Track, windows: np.ndarray) -> Suggestion | None:
    """None for a tag without noise, whose every move shows."""
    channel = track.channel
    drift, swing = float(np.median(np.abs(noise.drift(windows)))), float(np.median(noise.swing(windows)))
    least = float(np.median(negligible(channel, windows[:, 0])))
    if swing <= 1e-6 * least:
        return None
    lowest, highest = (multiple * swing for multiple in _TOLERANCE_IN_SWINGS)
    wanders = drift > _WANDERING_IN_SWINGS * swing
    tolerance = max(lowest if wanders else min(max(_TOLERANCE_IN_DRIFTS * drift, lowest), highest), least)
    caution = " It wanders, so a wider tolerance would pass real ramps." if wanders and tolerance > least else ""
    unit = f" {channel.signal.unit}" if channel.signal.unit else ""
    usual = f"drifts by {rounding.two_digits(drift):g} and swings by {rounding.two_digits(swing):g}{unit}"
    return Suggestion(
        field=f"{channel.role}.{channel.variable}.tolerance",
        value=rounding.two_digits(tolerance),
        present=channel.signal.tolerance,
        why=f"In a usual window it {usual}.{caution}",
    )
