"""Whether one tag is steady in each of many windows."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from app.historian.steady import noise
from app.historian.steady.channels import Channel
from app.historian.steady.dropouts import are_partly_dead
from app.historian.steady.grid import CELLS, Grid, Track
from app.historian.steady.habits import Habits
from app.historian.steady.steps import latest_steps
from app.plant.definition import Output
from app.reading.series import Indexes, Mask, Values

MIN_COVERAGE = 0.6
FEWEST_REPEATS = 3  # in a window, from which a compressed tag counts as frozen
# With no tolerance given, changes below these shares of an input's range, or of a level, never matter.
SHARE_OF_RANGE = 0.005
SHARE_OF_LEVEL = 0.001
# Beyond that, a change has to stand out from the noise by these factors. Steady noise seldom reaches them.
DRIFT_IN_ERRORS = 4.0
BEND_IN_ERRORS = 5.0
SWING_IN_JITTERS = 20.0
MOVE_IN_JITTERS = 12.0
MOVE_IN_DEVIATIONS = 6.0
SHIFT_IN_DEVIATIONS = 2.0


class Verdict(IntEnum):
    STEADY = 0
    RESTING = 1
    BAD = 2
    PARTLY_DEAD = 3
    STALE = 4  # an analyser has given no result within the window
    FROZEN = 5
    DRIFTING = 6
    SWINGING = 7
    SETTLING = 8
    NO_DATA = 9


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
    rests: Indexes
    """By how many cells, up to a window, an input or disturbance would have allowed an earlier window."""
    habits: Habits
    fresh_from: Indexes
    """The first cell whose value was taken within the window."""
    is_awaited: Mask
    """Whether it comes from an analyser that is quick enough to wait for."""

    def allows_measurement(self, channel: Channel) -> np.ndarray:
        """An output that is down or frozen is left out of a measurement. An input cannot be."""
        return self.verdicts <= (Verdict.FROZEN if channel.is_output else Verdict.STEADY)


def judge(track: Track, ends: Indexes, unit: Track | None = None, rests: Indexes | None = None) -> Judgement:
    """`unit` is the one that an output runs with. While that is stopped the output may read anything, or nothing.

    `rests` are the least of the inputs' and disturbances'.
    """
    channel, grid = track.channel, track.grid
    windows = track.windows(np.nan_to_num(track.means), ends)
    incomplete = np.isnan(track.means[ends - track.first - CELLS])
    levels, drifts, deviations = windows.mean(axis=1), noise.drift(windows), windows.std(axis=1)
    jitters = _jitters(track, ends, windows)
    tolerance = channel.signal.tolerance
    limits = limits_at(channel, levels)
    drifting = _is_drifting(channel, windows, drifts, limits)
    if tolerance is None:
        swings = np.ptp(windows, axis=1)
        swinging = swings > 2 * limits + SWING_IN_JITTERS * jitters
    else:
        swings = noise.swing(windows)
        swinging = swings > limits

    verdicts = np.full(len(ends), Verdict.STEADY, dtype=np.int8)
    steps = latest_steps(track, ends, limits_at(channel, track.means))
    reaches = limits + np.minimum(MOVE_IN_JITTERS * jitters, MOVE_IN_DEVIATIONS * deviations)
    leeways = limits + (SHIFT_IN_DEVIATIONS * deviations if tolerance is None else 0.0)
    if channel.is_output:
        verdicts[steps > ends - CELLS] = Verdict.SETTLING
        own_rests = np.full(len(ends), CELLS)
        if rests is not None:
            is_lively = np.isfinite(jitters) | channel.may_be_flat
            swinging |= is_lively & (
                _was_drifting(track, ends, rests, drifting) | _is_a_crest(track, ends, rests, limits)
            )
    else:
        own_rests = _rests(track, ends, steps, levels, reaches)
        verdicts[steps > ends - grid.cells_looked_back] = Verdict.SETTLING
        past = track.windows(track.means, ends, grid.cells_looked_back)
        strayed = np.fmax(np.fmax.reduce(past, axis=1) - levels, levels - np.fmin.reduce(past, axis=1))
        verdicts[strayed > reaches] = Verdict.SETTLING
    verdicts[swinging] = Verdict.SWINGING
    verdicts[drifting] = Verdict.DRIFTING
    if channel.signal.lab:  # a step in it is a new result, not a move of the plant
        verdicts[:] = Verdict.STEADY
    moments = ends.astype(np.int64) * grid.cell
    habits = Habits.of(channel, track.good, moments, grid)
    fresh_from = ends - CELLS
    if habits.cycles.any():
        fresh_from = -(-habits.first_results(track.change_times, moments - grid.window, grid.cell) // grid.cell)
        has_nothing_fresh = (fresh_from >= ends) | (track.known[ends - track.first - 1] == 0) & (habits.cycles > 0)
        verdicts[has_nothing_fresh] = Verdict.STALE
    if not channel.signal.lab:
        verdicts[are_partly_dead(channel, track.good, moments, grid.window) & (verdicts == Verdict.STEADY)] = (
            Verdict.PARTLY_DEAD
        )
    _judge_data(track, ends, verdicts, incomplete, habits)
    if unit is not None:
        verdicts[unit.means[ends - unit.first - 1] == 0] = Verdict.RESTING
    is_awaited = (habits.cycles > 0) & (habits.cycles <= longest_wait(grid))
    return Judgement(
        verdicts, levels, drifts, swings, reaches, leeways, steps, own_rests, habits, fresh_from, is_awaited
    )


def longest_wait(grid: Grid) -> int:
    """For an analyser's next result."""
    return grid.cells_looked_back * grid.cell + grid.window


def waits_for_an_analyser(verdicts: Indexes, is_awaited: Mask) -> Mask:
    """Of tables (channels, windows). One result is enough, or analysers that take turns would give no measurement."""
    has_a_result = (is_awaited & (verdicts == Verdict.STEADY)).any(axis=0)
    return np.asarray((is_awaited & (verdicts == Verdict.STALE)).any(axis=0) & ~has_a_result)


def _is_drifting(channel: Channel, windows: Values, drifts: Values, limits: Values) -> Mask:
    drifting = np.abs(drifts) > limits
    if channel.signal.tolerance is None:
        drifting[drifting] = np.abs(drifts[drifting]) > DRIFT_IN_ERRORS * noise.error_of_drift(windows[drifting])
    return drifting


def _was_drifting(track: Track, ends: Indexes, rests: Indexes, drifting: Mask) -> Mask:
    """Just before each window, with its causes at rest. The crest of a slow cycle is level, but follows a rise."""
    known = np.flatnonzero(~np.isnan(track.means))
    first_whole = track.first + CELLS + (int(known[0]) if len(known) else len(track.means))
    earlier = np.minimum(np.maximum(ends - rests, first_whole), ends)
    places = np.minimum(np.searchsorted(ends, earlier), len(ends) - 1)
    was_drifting, is_unjudged = drifting[places], ends[places] != earlier
    windows = track.windows(np.nan_to_num(track.means), earlier[is_unjudged])
    limits = limits_at(track.channel, windows.mean(axis=1))
    was_drifting[is_unjudged] = _is_drifting(track.channel, windows, noise.drift(windows), limits)
    # A gap takes the value before it, so a change during one would pass for a drift.
    return np.asarray(was_drifting & (track.window_means(track.known, earlier) >= MIN_COVERAGE))


def _is_a_crest(track: Track, ends: Indexes, rests: Indexes, limits: Values) -> Mask:
    """Whether the window bends, alone or with the one before it."""
    is_bent = noise.is_bent(track.windows(track.means, ends), limits, BEND_IN_ERRORS)
    rested = np.flatnonzero(rests == CELLS)
    pairs = track.windows(track.means, ends[rested], 2 * CELLS)
    is_bent[rested] |= noise.is_bent((pairs[:, ::2] + pairs[:, 1::2]) / 2, 2 * limits[rested], BEND_IN_ERRORS)
    return is_bent


def _rests(track: Track, ends: Indexes, steps: Indexes, levels: Values, reaches: Values) -> Indexes:
    settled_from = ends - track.grid.cells_looked_back
    is_away = np.abs(track.windows(track.means, settled_from) - levels[:, None]) > reaches[:, None]
    since_away = np.where(is_away.any(axis=1), np.argmax(is_away[:, ::-1], axis=1), CELLS)
    return np.clip(settled_from - np.maximum(steps, settled_from - CELLS), 0, since_away)


def _judge_data(track: Track, ends: Indexes, verdicts: Indexes, incomplete: np.ndarray, habits: Habits) -> None:
    """Overrule the verdicts where there is too little to judge by."""
    channel, grid = track.channel, track.grid
    known, bad = (track.window_means(shares, ends) for shares in (track.known, track.bad))
    if not channel.may_be_flat:
        is_flat = track.count(track.change_times, ends, max(grid.window, grid.max_gap(channel))) == 0
        if channel.may_be_silent:
            is_flat &= track.count(track.good_times, ends, grid.window) > FEWEST_REPEATS
        if track.good.kinds is not None:
            is_flat &= track.good.kinds[np.searchsorted(track.good_times, ends * grid.cell, "right") - 1] == 0
        verdicts[is_flat & ~habits.may_repeat] = Verdict.FROZEN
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


def limits_at(channel: Channel, levels: Values) -> Values:
    tolerance = channel.signal.tolerance
    return negligible(channel, levels) if tolerance is None else np.full(len(levels), tolerance)


def negligible(channel: Channel, levels: Values) -> Values:
    """The changes that never matter at these levels, with no tolerance given."""
    of_level = SHARE_OF_LEVEL * np.abs(levels)
    if isinstance(channel.signal, Output):
        return np.maximum(of_level, channel.signal.noise_at(channel.index or 0, levels))
    return of_level if channel.span is None else np.full(len(levels), SHARE_OF_RANGE * channel.span)
