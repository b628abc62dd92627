"""What the GPs are trained on, and asked about. All GPs share their points and go as one batch.

Notation, here and in the neighbouring modules
    m, n, d   numbers of GPs, training points and dimensions
    p, q      numbers of other points
    x         scaled inputs and disturbances, measured from the middle of the data
    y         plant minus model, in units of each GP's scale
    f         the model's own prediction, in the same units
    theta     (m, k) logarithms of the hyperparameters
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.clock import Moments
from app.plant.layout import Array

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Points:
    x: Array  # (p, d)
    f: Array  # (m, p)
    when: Moments  # of each, or one for all


@dataclass(frozen=True)
class TrainingSet:
    points: Points
    y: Array  # (m, n), NaN where the output was missing
    known_variance: Array  # (m, n), the part of the noise that needs no estimate
    count: Array  # (m, n), readings averaged into each point

    @cached_property
    def observed(self) -> Array:
        return (~np.isnan(self.y)).astype(float)

    @cached_property
    def targets(self) -> Array:
        """(m, n, 2): y and a column of ones, both zero where y is missing."""
        return np.stack([np.where(self.observed, self.y, 0.0), self.observed], axis=2)

    @cached_property
    def pair_mask(self) -> Array | None:
        return None if self.observed.all() else self.observed[:, :, None] * self.observed[:, None, :]
