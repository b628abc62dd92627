"""The recent path of the inputs and disturbances, which a reading keeps since raw samples expire."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

STEPS_TO_SETTLE = 8
"""A step is this share of the stated settling time. With `learn_from: transients` there is one reading a step."""
TIME_CONSTANTS = 4.0
"""Of a plain lag, in its settling time."""
LAGS = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64, 96, 128])
"""In steps. Stored paths rest on these, so they cannot change."""


@dataclass(frozen=True, slots=True)
class Path:
    """`offsets` has a list for each input or disturbance that moved, named as in I[2], less its measured value.

    Entry 0 is its mean over the reading's `span`. Entry k is that mean as it stood between `LAGS[k - 1]` and `LAGS[k]`
    steps earlier. The last entry stands for all before it.
    """

    step: float  # seconds
    span: float  # seconds over which the outputs were averaged; 0 for a sample drawn at one moment
    offsets: Mapping[str, Sequence[float]]
