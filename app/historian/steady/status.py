"""What detection is waiting for, in words for an operator."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import Field

from app.historian.steady import noise
from app.historian.steady.channels import Channel
from app.historian.steady.detection import Detector
from app.historian.steady.grid import CELLS, Grid, Track
from app.historian.steady.steadiness import Judgement, Verdict, judge, waits_for_an_analyser
from app.plant import signals
from app.reading.series import SECOND, Series, to_datetime
from app.reading.summary import Report

State = Literal["steady", "drifting", "swinging", "settling", "frozen", "bad", "no_data", "lab", "resting", "waiting"]
_URGENCY = ("no_data", "bad", "settling", "drifting", "swinging", "frozen", "waiting", "steady")
_LEAST_PATIENCE = 60 * SECOND


class VariableStatus(Report):
    state: State
    message: str


class SteadyStatus(Report):
    time: datetime | None = None
    """The time of the newest sample that this rests on."""
    current_until: datetime | None = None
    """After this time, with no newer sample, the rest tells of the past and not of the plant as it is."""
    learn_from: Literal["steady", "transients"] = "steady"
    waiting_since: datetime | None = None
    """Since when samples have come, and the plant has not been seen steady."""
    steady: bool = False
    progress: float = 0.0
    """From 0 to 1: how much of the wait for the next measurement is over, if nothing moves."""
    waiting_for: str = "No samples have arrived yet"
    variables: dict[str, VariableStatus] = Field(default_factory=dict)
    stopped: dict[str, datetime] = Field(default_factory=dict)
    """The units that read as stopped, each with a time since which it has."""


def status(detector: Detector, samples: Mapping[str, Series], now: int, last_period_end: int | None) -> SteadyStatus:
    """As of the sample stamped `now`."""
    grid, data = detector.grid, detector.prepare(samples)
    end = _latest_window(detector, samples, data, now)
    variables: dict[str, VariableStatus] = {}
    tracks: dict[Channel, Track] = {}
    blocking: list[tuple[VariableStatus, float]] = []
    judged: dict[Channel, Judgement] = {}
    for channel in detector.channels:
        if channel not in detector.online:
            variables[channel.name] = VariableStatus(state="lab", message=f"{channel.name} is used when a result comes")
            continue
        track = tracks[channel] = Track(channel, data[channel], grid, end - grid.cells_needed, end)
        rests = np.array([min([CELLS, *(int(each.rests[0]) for each in judged.values())])])
        unit = tracks.get(channel.runs_with) if channel.runs_with else None
        judgement = judged[channel] = judge(track, np.array([end]), unit, rests)
        variables[channel.name], done = _describe(track, judgement, end, now)
        if not judgement.allows_measurement(channel)[0]:
            blocking.append((variables[channel.name], done))
    verdicts, is_awaited = (
        np.array([getattr(each, key) for each in judged.values()]) for key in ("verdicts", "is_awaited")
    )
    if waits_for_an_analyser(verdicts, is_awaited).any():
        blocking += [(variables[channel.name], 0.9) for channel, each in judged.items() if each.is_awaited[0]]
    outputs = [variables[channel.name] for channel in detector.online if channel.is_output]
    left_out = [output for output in outputs if output.state in ("bad", "frozen", "waiting")]
    if outputs and len(left_out) == len(outputs):
        blocking += [(output, 0.0) for output in left_out]
    if blocking:
        worst, progress = min(blocking, key=lambda pair: (_URGENCY.index(pair[0].state), pair[1]))
        sentence = worst.message
    elif not outputs:
        sentence, progress = "Steady; waiting for a lab result", 1.0
    else:
        waited = grid.window if last_period_end is None else min(max(end * grid.cell - last_period_end, 0), grid.window)
        progress = waited / grid.window
        sentence = "; ".join(
            [f"Steady; the next measurement is due in {duration(grid.window - waited)}"]
            + [output.message for output in left_out[:3]]
        )
    return SteadyStatus(
        time=to_datetime(now),
        current_until=to_datetime(now + _patience(detector)),
        steady=not blocking,
        progress=round(progress, 3),
        waiting_for=sentence,
        variables=variables,
        stopped={
            c.name: since for c in detector.channels if (since := _stopped_since(c, data[c], now - grid.cell, now))
        },
    )


def _stopped_since(channel: Channel, series: Series, by: int, now: int) -> datetime | None:
    """Only if it has been so since `by`, as one stray zero is no trip."""
    if not channel.stopped_below:
        return None
    good = series.take(~np.isnan(series.values) & (series.times <= now))
    first = int(np.flatnonzero(good.values).max(initial=-1)) + 1
    is_confirmed = first < len(good) and good.times[first] <= by
    return to_datetime(int(good.times[first])) if is_confirmed else None


def _patience(detector: Detector) -> int:
    """How long a live feed may bring nothing."""
    grid = detector.grid
    gaps = [grid.max_gap(channel) for channel in detector.online if grid.samples_needed(channel)]
    return max(grid.window, min(gaps, default=0), _LEAST_PATIENCE)


def duration(microseconds: int) -> str:
    return signals.duration(microseconds / SECOND)


def _latest_window(detector: Detector, samples: Mapping[str, Series], data: Mapping[Channel, Series], now: int) -> int:
    """The last window that the tags have filled, leaving aside those that have gone silent."""
    moment = now
    for channel in detector.online:
        stamps = samples.get(channel.key, Series()).times
        if channel.runs_with and not data[channel.runs_with].values[-1:].any():
            continue
        if len(stamps) and now - stamps[-1] <= detector.grid.max_gap(channel):
            moment = min(moment, Track(channel, data[channel], detector.grid, 0, 1).complete_until)
    return moment // detector.grid.cell


def _describe(track: Track, judgement: Judgement, end: int, now: int) -> tuple[VariableStatus, float]:
    """A tag's state, and how much of its wait is over."""
    channel, grid = track.channel, track.grid
    name, window = channel.name, duration(grid.window)
    unit = f" {channel.signal.unit}" if channel.signal.unit else ""
    verdict = Verdict(judgement.verdicts[0])
    if verdict == Verdict.STEADY:
        return VariableStatus(state="steady", message=f"{name} is steady at {judgement.levels[0]:.5g}{unit}"), 1.0
    if verdict == Verdict.RESTING:
        return VariableStatus(state="resting", message=f"{name} counts as 0 while its unit is stopped"), 1.0
    if verdict == Verdict.NO_DATA:
        message, done = _missing_data(track, end, now)
        return VariableStatus(state="no_data", message=message), done
    if verdict == Verdict.BAD:
        return VariableStatus(state="bad", message=f"{name} has bad quality or is outside its valid range"), 0.0
    if verdict == Verdict.PARTLY_DEAD:
        message = f"{name} jumps between its readings and one fixed value (if that means no reading, set valid)"
        return VariableStatus(state="bad", message=message), 0.0
    if verdict == Verdict.STALE:
        message = (
            f"{name} gives a result every {duration(int(judgement.habits.cycles[0]))}, and the next has yet to come"
        )
        return VariableStatus(state="waiting", message=message), 0.0
    if verdict == Verdict.FROZEN:
        message = f"{name} is frozen at {judgement.levels[0]:.5g}{unit} (if that is real, set may_be_flat)"
        return VariableStatus(state="frozen", message=message), 0.0
    if channel.is_output and verdict == Verdict.SETTLING:
        since = end - int(judgement.steps[0])
        left = duration((CELLS - since) * grid.cell)
        message = f"{name} stepped {duration(since * grid.cell)} ago; averaging takes another {left}"
        return VariableStatus(state="settling", message=message), since / CELLS
    if not channel.is_output and (still := _cells_since_move(track, judgement, end)) is not None:
        left = duration((grid.cells_looked_back - still) * grid.cell)
        message = f"{name} moved {duration(still * grid.cell)} ago; settling and averaging take another {left}"
        return VariableStatus(state="settling", message=message), still / grid.cells_looked_back
    drift, swing = abs(float(judgement.drifts[0])), float(judgement.swings[0])
    if verdict == Verdict.DRIFTING:
        message = f"{name} still drifting {_rounded(drift)}{unit} in {window}{_noise_warning(track)}"
        return VariableStatus(state="drifting", message=message), 0.0
    return VariableStatus(state="swinging", message=f"{name} still swinging by {_rounded(swing)}{unit}"), 0.0


def _rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):g}"


def _cells_since_move(track: Track, judgement: Judgement, end: int) -> int | None:
    """None while the input is still on its way."""
    means = track.means[-track.grid.cells_looked_back :]
    reach = judgement.reaches[0]
    away = np.flatnonzero(np.abs(means - means[-1]) > reach)
    still = len(means) - 1 - int(away[-1]) if len(away) else len(means) - 1
    if judgement.steps[0] > end - len(means):
        still = min(still, end - int(judgement.steps[0]))
    recent = means[-CELLS:]
    jumped = np.max(np.abs(recent[2:] - recent[:-2])) > 0.7 * np.ptp(recent)
    stopped = len(away) and np.ptp(recent[-CELLS // 4 :]) < 0.05 * np.ptp(recent)
    return still if judgement.verdicts[0] == Verdict.SETTLING or jumped or stopped else None


def _noise_warning(track: Track) -> str:
    tolerance, window = track.channel.signal.tolerance, track.means[None, -CELLS:]
    if tolerance is None or not noise.jitter(window)[0]:
        return ""
    by_chance = 2 * float(noise.error_of_drift(window)[0])
    explains = by_chance > abs(noise.drift(window)[0])
    return f" (noise alone can give {_rounded(by_chance)}: is the tolerance too tight?)" if explains else ""


def _missing_data(track: Track, end: int, now: int) -> tuple[str, float]:
    channel, grid, series = track.channel, track.grid, track.series
    name = channel.name if channel.signal.tag is None else f"{channel.name} (tag {channel.tag})"
    moment = end * grid.cell
    if not len(series):
        return f"No samples of {name} have arrived{' (if they come rarely, set lab)' * channel.is_output}", 0.0
    if track.complete_until < moment:
        return f"No sample of {name} for {duration(now - int(series.times[-1]))} (if that is usual, set max_gap)", 0.0
    if _is_sparse(series, grid, moment):
        return f"{name} has too few samples in {duration(grid.window)}: lengthen the window, or set max_gap", 0.0
    covered = float(track.known[-CELLS:].mean())
    return f"{name} has good data for {duration(round(covered * grid.window))} of {duration(grid.window)}", covered


def _is_sparse(series: Series, grid: Grid, moment: int) -> bool:
    times = series.times[series.times <= moment][-5:]
    return len(times) > 2 and float(np.median(np.diff(times))) > grid.window / 3
