"""A loop that cycles by itself. Its mean over whole cycles is a steady state, and no part of one is."""

from collections.abc import Sequence

import numpy as np

from app.historian.advice.holds import find_moves
from app.historian.steady.grid import Track
from app.reading.series import Values

_FEWEST_CYCLES, _FEWEST_CELLS = 4, 8
_EXPLAINED = 0.5  # of an output's variance, by one period
_AT_REST = 0.3  # of the data, that the longest rest of the inputs must fill
_FINER = 32  # than the plain spectrum


def slowest_cycle(tracks: Sequence[Track]) -> tuple[Track, int] | None:
    """The output and its period in microseconds, in the longest time for which the inputs and disturbances rest."""
    inputs, count = [track for track in tracks if not track.channel.is_output], len(tracks[0].means)
    moves = np.unique(np.concatenate([[0, count], *map(find_moves, inputs)])).astype(int)
    longest = int(np.argmax(np.diff(moves)))
    rest = slice(moves[longest], moves[longest + 1])
    if rest.stop - rest.start < _AT_REST * count:
        return None
    periods = {track: _period(track.means[rest]) for track in tracks if track.channel.is_output}
    causes = [_period(track.means[rest]) for track in inputs]
    slowest = max(periods, key=periods.__getitem__, default=None)
    if slowest is None or not periods[slowest] or any(causes):
        return None
    return slowest, round(periods[slowest] * slowest.grid.cell)


def _period(cells: Values) -> float:
    """In cells; 0 if none stands out."""
    cells = cells[~np.isnan(cells)]
    if len(cells) < _FEWEST_CYCLES * _FEWEST_CELLS or not np.ptp(cells):
        return 0.0
    cells, size = cells - cells.mean(), _FINER * len(cells)
    power = np.square(np.abs(np.fft.rfft(cells, size)))
    peak = int(np.argmax(power))
    explained = 2 * power[peak] / (len(cells) * (cells @ cells))
    is_seen = peak >= _FEWEST_CYCLES * _FINER and size / peak >= _FEWEST_CELLS
    return size / peak if is_seen and explained >= _EXPLAINED else 0.0
