"""A settling time from data that never settles: the plain lag by which each output best follows its causes."""

from collections.abc import Sequence

import numpy as np

from app.historian.steady.grid import Track
from app.plant.paths import TIME_CONSTANTS
from app.reading.series import Values

_FEWEST_CELLS, _MOST_CELLS = 100, 5000
_MOST_CAUSES = 20
_LAGS_TRIED = 25
_LONGEST = 1 / 20  # as a share of the data
_EXPLAINED, _BETTER = 0.7, 0.8  # the share of its variance that a fit must explain; and leave of what no lag leaves


def settling_times(tracks: Sequence[Track]) -> dict[Track, int]:
    """In microseconds, for the outputs that clearly lag."""
    filled = {track: cells for track in tracks if (cells := _standardised(track.means[-_MOST_CELLS:])) is not None}
    causes = [cells for track, cells in filled.items() if not track.channel.is_output][:_MOST_CAUSES]
    outputs = [track for track in filled if track.channel.is_output]
    if not causes or not outputs:
        return {}
    lags = np.geomspace(0.5, _LONGEST * len(causes[0]), _LAGS_TRIED)
    readings = np.transpose([filled[track] for track in outputs])
    left = np.array([_left_by(lag, np.array(causes), readings) for lag in lags])
    best = left.argmin(axis=0)
    is_clear = (left.min(axis=0) < np.minimum(1 - _EXPLAINED, _BETTER * left[0])) & (best < len(lags) - 1)
    found = zip(outputs, lags[best], is_clear, strict=True)
    return {track: round(TIME_CONSTANTS * lag * track.grid.cell) for track, lag, is_kept in found if is_kept}


def _standardised(cells: Values) -> Values | None:
    known = np.flatnonzero(~np.isnan(cells))
    if len(known) < max(_FEWEST_CELLS, len(cells) / 2) or not np.ptp(cells[known]):
        return None
    filled = np.interp(np.arange(len(cells)), known, cells[known])
    return np.asarray((filled - filled.mean()) / filled.std())


def _left_by(lag: float, causes: Values, readings: Values) -> Values:
    """Each output's variance about a curved function of the lagged causes, with a drift and an unknown start."""
    from scipy.signal import lfilter  # here, as it would add a fifth to the time that the service takes to start

    kept, time = np.exp(-1 / lag), np.arange(causes.shape[1])
    felt = lfilter([1 - kept], [1, -kept], causes - causes[:, :1]) + causes[:, :1]
    design = np.vstack([felt, felt * felt, causes, np.ones(len(time)), time / len(time), kept**time]).T
    return np.asarray(np.square(readings - design @ np.linalg.lstsq(design, readings)[0]).mean(axis=0))
