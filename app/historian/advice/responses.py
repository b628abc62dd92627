"""When the inputs moved, and how long the outputs took to follow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.historian.steady.grid import Track
from app.historian.steady.steadiness import negligible
from app.historian.steady.steps import NO_STEP, latest_steps
from app.reading.series import Indexes, Values

_SHORTEST_HOLD = 10  # cells
_CELLS_SMOOTHED = 5
# A move or a response stands out of the noise by this many deviations.
_CLEAR = 6.0
# An output has settled within this share of its change, or this many deviations of its smoothed noise.
_BAND_OF_CHANGE = 0.02
_BAND_OF_NOISE = 2.5
_MEDIAN_STEP_OF_NOISE = 0.954  # in deviations, between two independent samples
_MOST_HOLDS = 200


@dataclass(frozen=True)
class Hold:
    """Cells of a track from one move to the next, or to its end."""

    previous: int  # where the hold before it began
    start: int
    end: int


def find_moves(track: Track) -> Indexes:
    """The cells, counted from the track's first, at which it has just stepped."""
    least = negligible(track.channel, track.means)
    ends = track.first + 1 + np.arange(len(track.means))
    steps = np.unique(latest_steps(track, ends, least))
    changes = np.abs(np.diff(track.means))
    noise = np.median(changes[~np.isnan(changes)]) / _MEDIAN_STEP_OF_NOISE if np.any(~np.isnan(changes)) else 0.0
    jumps = np.flatnonzero(changes > least[1:] + 2 * _CLEAR * noise) + 1
    steps = steps[steps != NO_STEP] - track.first
    clear = [cell for cell in steps.tolist() if _jump_at(track.means, cell) > _CLEAR / 2 * noise]
    return np.union1d(jumps, np.array(clear, dtype=int))


def _jump_at(means: Values, cell: int) -> float:
    before, after = means[max(cell - _SHORTEST_HOLD, 0) : cell], means[cell : cell + _SHORTEST_HOLD]
    return abs(float(np.median(after) - np.median(before))) if len(before) and len(after) else 0.0


def find_holds(inputs: Sequence[Track]) -> list[Hold]:
    if not inputs:
        return []
    moves = np.unique(np.concatenate([find_moves(track) for track in inputs])).tolist()
    holds: list[Hold] = []
    for start, end in zip(moves, [*moves[1:], len(inputs[0].means)], strict=False):
        if end - start >= _SHORTEST_HOLD:
            holds.append(Hold(holds[-1].start if holds else 0, start, end))
    return holds[-_MOST_HOLDS:]


def settling_cells(output: Track, holds: Sequence[Hold]) -> Iterator[int]:
    """For each move that the output clearly followed, after how many cells it stayed at its new level."""
    for hold in holds:
        cells = output.means[hold.start : hold.end]
        earlier = output.means[max(hold.previous, hold.start - 2 * _SHORTEST_HOLD) : hold.start]
        earlier = earlier[~np.isnan(earlier)]
        if not len(earlier) or np.isnan(cells).any() or output.known[hold.start : hold.end].mean() < 0.8:
            continue
        smooth = np.median(sliding_window_view(cells, _CELLS_SMOOTHED), axis=1)
        tail = slice(-max(len(smooth) // 3, _CELLS_SMOOTHED), None)
        level, noise = np.median(smooth[tail]), smooth[tail].std()
        change = abs(level - np.median(earlier))
        least = negligible(output.channel, np.array([level]))[0]
        if change <= max(_CLEAR * noise, _CLEAR / 2 * cells[tail].std(), least):
            continue
        # Noise leaves the narrow band now and then, so the search starts where the response is nearly over.
        distances, band = np.abs(smooth - level), max(_BAND_OF_CHANGE * change, _BAND_OF_NOISE * noise)
        far = np.flatnonzero(distances > max(2.5 * band, change / 10))
        nearly_over = int(far[-1]) + 1 if len(far) else 0
        yield nearly_over + int(np.argmax(distances[nearly_over:] <= band)) + _CELLS_SMOOTHED // 2
