"""Steps in a noisy signal.

A step inflates the noise of any window that holds it, and so hides from tests that go by that noise. Here each span of
cells is fitted with two levels, and the distance between them is held against the scatter that the fit leaves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.historian.steady.grid import CELLS, CELLS_OF_CONTEXT, Track
from app.reading.series import Indexes, Mask, Values

NO_STEP = np.iinfo(np.int64).min
# The long span knows the noise better. The short one tells apart steps that follow each other closely.
_SPANS = (CELLS, CELLS_OF_CONTEXT)
# A step stands out from the scatter of single cells, or from the standard error of the two levels.
_STEP_IN_SCATTERS = 4.0
_STEP_IN_ERRORS = 5.3
# Both limits grow by this, divided by the degrees of freedom: few values say little about their scatter.
_DOUBT = 8.0
# Fitting the levels hides about this much autocorrelation, divided by the number of cells.
_HIDDEN_CORRELATION = 5.0
_FEWEST_CHANGES = 6
_JUMP_IN_USUAL_MOVES = 10.0
_FLICKER = 0.03  # of the range, or of the level
_SPANS_AT_A_TIME = 1000


@dataclass(frozen=True)
class _Splits:
    """The best fit of two levels to each span."""

    positions: Indexes  # of the second level's first cell
    before: Values
    after: Values
    strengths: Values  # above one for a step, were the scatter known exactly
    lasting: Mask  # whether each level holds for more than one cell, as a spike does not


def latest_steps(track: Track, ends: Indexes, least: Values) -> Indexes:
    """For each window, the first whole cell after the latest step that began before its end, or NO_STEP.

    `least` has, for each of the track's cells, the size up to which a step does not matter.
    """
    # By the cell in which they begin; and, of those that may be spikes, by the cell up to which they were seen.
    lasting, passing = np.full((2, len(track.means)), NO_STEP)
    for lasts, span, splits in _fits(track):
        found = (splits.strengths > 1) & (np.abs(splits.after - splits.before) > least[lasts])
        cells = (lasts + 1 - span + splits.positions)[found]
        begun, over = _locate(track, cells, splits.before[found], splits.after[found])
        lasts_on = splits.lasting[found]
        np.maximum.at(lasting, begun[lasts_on], track.first + over[lasts_on])
        np.maximum.at(passing, lasts[found], track.first + np.minimum(over, lasts[found] + 1))
    if not track.channel.is_output:
        jumps = _jumps(track, least)
        begun, over = _locate(track, jumps, track.means[jumps - 1], track.means[jumps])
        np.maximum.at(lasting, begun, track.first + over)
    return np.maximum(passing, np.maximum.accumulate(lasting))[ends - track.first - 1]


def _jumps(track: Track, least: Values) -> Indexes:
    """Cells that differ far more from the one before than their neighbours do.

    In a step test the moves follow so closely that no span holds only one, and together they look like noise.
    """
    moves = np.abs(np.diff(track.means, prepend=np.nan))
    # Below this a jump may be the flicker of a coarse or compressed reading.
    flicker = _FLICKER * (track.channel.span or np.abs(track.means))
    cells = np.flatnonzero(moves > np.maximum(least, flicker))
    seen = np.where((track.known > 0) & (track.edges[1:] <= track.complete_until), moves, np.nan)
    around = np.sort(sliding_window_view(np.pad(seen, CELLS, constant_values=np.nan), 2 * CELLS + 1)[cells], axis=1)
    counts = np.count_nonzero(~np.isnan(around), axis=1)
    sampled = np.diff(track.good_times.searchsorted(track.edges)) > 0
    is_compressed = sliding_window_view(np.pad(sampled, CELLS), 2 * CELLS + 1)[cells].sum(axis=1) < 0.9 * counts
    # A compressed signal often does not move at all, so its median would say too little of its noise.
    usual = around[np.arange(len(cells)), (np.where(is_compressed, 0.6, 0.5) * counts).astype(int)]
    jumps: Indexes = cells[(counts >= CELLS // 2) & (moves[cells] > _JUMP_IN_USUAL_MOVES * usual)]
    return jumps


def _fits(track: Track) -> Iterator[tuple[Indexes, int, _Splits]]:
    """Batches of spans: the last cell of each, their length, and their fits."""
    present = (track.known > 0) & (track.edges[1:] <= track.complete_until)
    changed = np.diff(track.change_times.searchsorted(track.edges)) > 0
    for span in _SPANS:
        changes = _counts(changed & present, span)
        # A signal that seldom changes shows no scatter to go by. Other tests judge it.
        lively = np.flatnonzero((changes >= _FEWEST_CHANGES) & present)
        if len(lively) > _SPANS_AT_A_TIME:
            has_gap = _counts(present, span) < span
            lively = lively[(has_gap | _may_hold_step(np.nan_to_num(track.means), span))[lively]]
        values, weights = _spans(np.nan_to_num(track.means), span), _spans(present, span)
        for start in range(0, len(lively), _SPANS_AT_A_TIME):
            lasts = lively[start : start + _SPANS_AT_A_TIME]
            yield lasts, span, _split(values[lasts], weights[lasts], freedom=changes[lasts] - 2)


def _may_hold_step(means: Values, span: int) -> Mask:
    """A quick first look at the span up to each cell, which clears most of a long history and no step."""
    columns = _spans(means, span).T
    centre = np.sum(columns, axis=0) / span
    running, squares, explained = np.zeros((3, len(means)))
    for count, column in enumerate(columns[:-1], start=1):
        centred = column - centre
        running += centred
        squares += centred**2
        np.maximum(explained, running**2 * (span / (count * (span - count))), out=explained)
    squares += (columns[-1] - centre) ** 2
    # The weakest step that counts is one cell against the rest.
    weakest = (_STEP_IN_SCATTERS * (1 + _DOUBT / (span - 2))) ** 2 * (span - 1) / span
    may_hold: Mask = explained * (span - 2) >= 0.99 * weakest * (squares - explained)
    return may_hold


def _counts(cells: Mask, span: int) -> Indexes:
    """How many are true in the span up to each cell."""
    so_far = np.concatenate([np.zeros(span, dtype=int), np.cumsum(cells)])
    counts: Indexes = so_far[span:] - so_far[:-span]
    return counts


def _spans(cells: Values | Mask, span: int) -> Values:
    """A row for each cell, of those up to it. Zeros stand before the first."""
    return sliding_window_view(np.concatenate([np.zeros(span - 1), cells]), span)


def _split(values: Values, weights: Values, freedom: Indexes) -> _Splits:
    """A row for each span. A weight is 1 for a cell with data, and 0 for one without."""
    counts_before = np.cumsum(weights, axis=1)
    counts = counts_before[:, -1]
    means = _dots(values, weights) / counts
    centred = (values - means[:, None]) * weights
    sums_before = np.cumsum(centred, axis=1)
    merits = sums_before**2 / np.maximum(counts_before * (counts[:, None] - counts_before), 1)
    # Splits within a gap tie. The last is taken, since a move made in a gap counts from the gap's end.
    positions = values.shape[1] - 1 - np.argmax(merits[:, -2::-1], axis=1)
    rows = np.arange(len(values))
    early = np.maximum(counts_before[rows, positions - 1], 1)
    late = np.maximum(counts - early, 1)
    before = sums_before[rows, positions - 1] / early
    after = -before * early / late

    unexplained = np.maximum(_dots(centred, centred) - early * before**2 - late * after**2, 1e-200)
    scatters = np.sqrt(unexplained / (counts - 2))
    moves = np.diff(centred, axis=1)
    roughness = (_dots(moves, moves) - moves[rows, positions - 1] ** 2) / 2 / unexplained
    correlations = np.clip(1 - roughness + _HIDDEN_CORRELATION / counts, 0, 0.99)
    errors = scatters * np.sqrt((1 / early + 1 / late) * (1 + correlations) / (1 - correlations))
    noticeable = np.minimum(_STEP_IN_SCATTERS * scatters, _STEP_IN_ERRORS * errors) * (1 + _DOUBT / freedom)
    strengths = np.abs(after - before) / noticeable
    return _Splits(positions, means + before, means + after, strengths, lasting=np.minimum(early, late) > 1)


def _dots(left: Values, right: Values) -> Values:
    products: Values = np.einsum("ij,ij->i", left, right)
    return products


def _locate(track: Track, cells: Indexes, before: Values, after: Values) -> tuple[Indexes, Indexes]:
    """Of steps near the start of these cells: the cell in which each begins, and the first wholly after it."""
    times, edges = track.series.times, track.edges[cells]

    def has_stepped(samples: Indexes) -> Mask:
        values = track.series.values[np.maximum(samples, 0)]
        return np.abs(values - after) < np.abs(values - before)

    begun_earlier = has_stepped(times.searchsorted(edges, "left") - 1)
    over_by_then = has_stepped(times.searchsorted(edges, "right") - 1)
    return cells - begun_earlier, cells + ~over_by_then
