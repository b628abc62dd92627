"""Whether a run has come to rest. A drift counts as over only once it is seen to die away."""

import numpy as np

from app.plant.layout import Array

SETTLED, ROUNDING = 1e-4, 1e-6
"""An output may yet move by these shares of its whole travel and of its size."""
LEAST_TO_COME, MOST_TO_COME = 1e3, 4e5
"""How often the last quarter's drift is taken to repeat: if it is dying away, where a slower one may hide; if not."""
DYING = 0.7
"""Of the drift in the quarter before."""


def has_settled(elapsed: Array, values: Array) -> bool:
    """`values` are (times, outputs), and `elapsed` counts from the run's start."""
    latter = values[elapsed >= elapsed[-1] / 2]
    if len(latter) <= 2:
        return False
    travel = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    allowed = SETTLED * travel + ROUNDING * np.abs(latter[-1])

    quarter = (len(latter) - 1) // 2
    before, last = np.abs(np.diff(latter[[-1 - 2 * quarter, -1 - quarter, -1]], axis=0))
    # A solver's noise goes back and forth.
    is_a_drift = np.abs(latter[-1] - latter[0]) > np.abs(np.diff(latter, axis=0)).sum(axis=0) / 2
    to_come = last * np.where(last <= DYING * before, LEAST_TO_COME, MOST_TO_COME) * is_a_drift
    return bool(((np.ptp(latter, axis=0) <= allowed) & (to_come <= allowed)).all())
