"""Whether one tag is steady in each of many windows."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from app.historian.steady import noise
from app.historian.steady.channels import Channel
from app.historian.steady.grid import CELLS, Track
from app.historian.steady.steps import latest_steps
from app.plant.definition import Output
from app.reading.series import Indexes, Values

MIN_COVERAGE = 0.6
# With no tolerance given, changes below these shares of an input's range, or of a level, never matter.
SHARE_OF_RANGE = 0.005
SHARE_OF_LEVEL = 0.001
# Beyond that, a change has to stand out from the noise by these factors. Steady noise seldom reaches them.
DRIFT_IN_ERRORS = 4.0
SWING_IN_JITTERS = 20.0
MOVE_IN_JITTERS = 12.0
MOVE_IN_DEVIATIONS = 6.0
SHIFT_IN_DEVIATIONS = 2.0


class Verdict(IntEnum):
    STEADY = 0
    RESTING = 1
    BAD = 2
    FROZEN = 3
    DRIFTING = 4
    SWINGING = 5
    SETTLING = 6
    NO_DATA = 7


@dataclass(frozen=True)
class Judgement:
    """One entry for each window."""

    verdicts: Indexes
    levels: Values
    drifts: Values
    swings: Values
    reaches: Values
    """How far a cell may be from the level and still be at the same operating point."""
    leeways: Values
    """How far another window's level may be."""
    steps: Indexes
    """The first cell after the latest step, or NO_STEP."""

    def allows_measurement(self, channel: Channel) -> np.ndarray:
        """An output that is down or frozen is left out of a measurement. An input cannot be."""
        return self.verdicts <= (Verdict.FROZEN if channel.is_output else Verdict.STEADY)


def judge(track: Track, ends: Indexes, unit: Track | None = None) -> Judgement:
    """`unit` is the one that an output runs with. While that is stopped the output may read anything, or nothing."""
    channel, grid = track.channel, track.grid
    windows = track.windows(np.nan_to_num(track.means), ends)
    incomplete = np.isnan(track.means[ends - track.first - CELLS])
    levels, drifts, deviations = windows.mean(axis=1), noise.drift(windows), windows.std(axis=1)
    jitters = _jitters(track, ends, windows)
    tolerance = channel.signal.tolerance
    limits = _limits(channel, levels)
    drifting = np.abs(drifts) > limits
    if tolerance is None:
        drifting[drifting] = np.abs(drifts[drifting]) > DRIFT_IN_ERRORS * noise.error_of_drift(windows[drifting])
        swings = np.ptp(windows, axis=1)
        swinging = swings > 2 * limits + SWING_IN_JITTERS * jitters
    else:
        swings = noise.swing(windows)
        swinging = swings > limits

    verdicts = np.full(len(ends), Verdict.STEADY, dtype=np.int8)
    steps = latest_steps(track, ends, _limits(channel, track.means))
    reaches = limits + np.minimum(MOVE_IN_JITTERS * jitters, MOVE_IN_DEVIATIONS * deviations)
    leeways = limits + (SHIFT_IN_DEVIATIONS * deviations if tolerance is None else 0.0)
    if channel.is_output:
        verdicts[steps > ends - CELLS] = Verdict.SETTLING
    else:
        verdicts[steps > ends - grid.cells_looked_back] = Verdict.SETTLING
        past = track.windows(track.means, ends, grid.cells_looked_back)
        strayed = np.fmax(np.fmax.reduce(past, axis=1) - levels, levels - np.fmin.reduce(past, axis=1))
        verdicts[strayed > reaches] = Verdict.SETTLING
    verdicts[swinging] = Verdict.SWINGING
    verdicts[drifting] = Verdict.DRIFTING
    if channel.signal.lab:  # a step in it is a new result, not a move of the plant
        verdicts[:] = Verdict.STEADY
    _judge_data(track, ends, verdicts, incomplete)
    if unit is not None:
        verdicts[unit.means[ends - unit.first - 1] == 0] = Verdict.RESTING
    return Judgement(verdicts, levels, drifts, swings, reaches, leeways, steps)


def _judge_data(track: Track, ends: Indexes, verdicts: Indexes, incomplete: np.ndarray) -> None:
    """Overrule the verdicts where there is too little to judge by."""
    channel, grid = track.channel, track.grid
    known, bad = (track.window_means(shares, ends) for shares in (track.known, track.bad))
    if not channel.may_be_flat:
        span = max(grid.window, grid.max_gap(channel))
        verdicts[track.count(track.change_times, ends, span) == 0] = Verdict.FROZEN
    too_few = track.count(track.good_times, ends, grid.window) < grid.samples_needed(channel)
    # A window that starts or ends in an outage would vouch for time that nobody saw.
    silent = track.known + track.bad == 0
    overhangs = silent[ends - track.first - CELLS] | silent[ends - track.first - 1]
    verdicts[incomplete | too_few | overhangs | (known < MIN_COVERAGE)] = Verdict.NO_DATA
    verdicts[(known < MIN_COVERAGE / 3) & (bad >= MIN_COVERAGE)] = Verdict.BAD
    verdicts[ends * grid.cell > track.complete_until] = Verdict.NO_DATA


def _jitters(track: Track, ends: Indexes, windows: Values) -> Values:
    """A tag that changes seldom, being compressed or coarse, shows too little of its noise in one window."""
    jitters = noise.jitter(windows)
    seldom = track.count(track.change_times, ends, track.grid.window) < 0.75 * CELLS
    if track.channel.may_be_flat:
        jitters[seldom] = noise.jitter(
            track.windows(track.means, ends[seldom], min(2 * CELLS, track.grid.cells_looked_back))
        )
    else:
        jitters[seldom] = np.inf  # it is judged by its drift alone
    return jitters


def _limits(channel: Channel, levels: Values) -> Values:
    tolerance = channel.signal.tolerance
    return negligible(channel, levels) if tolerance is None else np.full(len(levels), tolerance)


def negligible(channel: Channel, levels: Values) -> Values:
    """The changes that never matter at these levels, with no tolerance given."""
    of_level = SHARE_OF_LEVEL * np.abs(levels)
    if isinstance(channel.signal, Output):
        return np.maximum(of_level, channel.signal.noise_at(channel.index or 0, levels))
    return of_level if channel.span is None else np.full(len(levels), SHARE_OF_RANGE * channel.span)
