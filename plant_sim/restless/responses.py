"""Step responses that rise from 0 to 1. Time is in stated settling times."""

from typing import Literal

import numpy as np

Trait = Literal[
    "lags", "dead time", "inverse response", "one input at once", "ringing", "slow tail", "unmeasured cycle"
]


def draw_lag(rng: np.random.Generator, time: np.ndarray) -> np.ndarray:
    """Two lags in a row, which settle in a third of the stated time or up to all of it."""
    slow = rng.uniform(0.08, 0.23)
    fast = slow * rng.uniform(0.05, 0.5)
    return 1 - (slow * np.exp(-time / slow) - fast * np.exp(-time / fast)) / (slow - fast)


def draw_responses(rng: np.random.Generator, trait: Trait, time: np.ndarray, causes: int) -> np.ndarray:
    """(causes, times), for one output. The last cause is the disturbance."""
    lags = np.array([draw_lag(rng, time) for _ in range(causes)])
    special = rng.integers(causes - 1)
    if trait == "dead time":
        return np.array([np.interp((time - rng.uniform(0.1, 0.4)) / 0.7, time, lag) for lag in lags])
    if trait == "inverse response":
        peak = rng.uniform(0.06, 0.12)
        lags[special] -= rng.uniform(0.8, 1.4) * time / peak * np.exp(1 - time / peak)
    elif trait == "one input at once":
        lags[special] = 1.0
    elif trait == "ringing":
        frequency = 2 * np.pi / rng.uniform(0.5, 0.9)
        phases = frequency * time + rng.uniform(-0.5, 0.5, (causes, 1))
        return 1 - np.exp(-3 * time) * np.cos(phases) / np.cos(phases[:, :1])
    elif trait == "slow tail":
        return lags - rng.uniform(0.25, 0.5) * (lags - 1 + np.exp(-time / rng.uniform(1.5, 3)))
    return lags
