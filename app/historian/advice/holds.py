"""When the inputs moved, and how long they rested."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.historian.steady.grid import Track
from app.historian.steady.steadiness import negligible
from app.historian.steady.steps import NO_STEP, latest_steps
from app.reading.series import Indexes, Values

_SHORTEST_HOLD = 10  # cells
# A move stands out of the noise by this many deviations.
_CLEAR = 6.0
_MEDIAN_STEP_OF_NOISE = 0.954  # in deviations, between two independent samples
_MOST_HOLDS = 200


@dataclass(frozen=True)
class Hold:
    """Cells of a track from one move to the next, or to its end."""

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
            holds.append(Hold(start, end))
    return holds[-_MOST_HOLDS:]
