"""Tests of whether a reading is further from its prediction than chance allows."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.observations import Observations

FALSE_FLAG_RATE = 5e-5
SMALLEST_SURPRISE = 5.0
WELL_KNOWN = 3.0
NEIGHBOURHOOD = 0.1
"""A point is well known if its deviation is within WELL_KNOWN times the noise, and it has a neighbour this near."""
AGREEMENT = 3.0


class Errors:
    """Measured minus predicted, (points, learned rows), with 0 for a missing output."""

    def __init__(self, surrogate: Surrogate, points: Observations) -> None:
        mean, sd = surrogate.recall(points)
        noise = np.maximum(surrogate.noise[surrogate.problem.learned], np.sqrt(points.known_variance))
        self.present = ~np.isnan(points.values)
        self.size = np.where(self.present, points.values - mean, 0.0)
        self.sd = np.hypot(sd, noise)
        self.z = self.size / self.sd
        nearest = cdist(points.features, surrogate.training.features).min(axis=1, keepdims=True)
        self.well_known = (sd <= WELL_KNOWN * noise) & (nearest <= NEIGHBOURHOOD * np.sqrt(points.features.shape[1]))
        bar = np.maximum(-stdtrit(surrogate.freedom, FALSE_FLAG_RATE), SMALLEST_SURPRISE)
        # Far from the data a surprise is more likely the GP's fault, and dropping a true violation would be unsafe.
        share = np.abs(self.size) / surrogate.steepness[surrogate.problem.learned]
        self.moderate, absurd = share < 0.3, share > 1
        self.wild = np.abs(self.z) > bar * np.where(self.well_known, 1, np.where(absurd, 2, 6))
        self._bar = bar

    def repeats(self, first: int, second: int) -> NDArray[np.bool_]:
        """The rows in which the second point has much the same error as the wild first."""
        ratio = self.size[second] / np.where(self.wild[first], self.size[first], np.inf)
        return (
            (np.abs(self.z[second]) > np.where(self.well_known[second], 0.7 * self._bar, AGREEMENT))
            & (ratio > 0.4)
            & (ratio < 2.5)
        )


def doubtful_readings(surrogate: Surrogate) -> list[int]:
    """Single readings that stand out when each is predicted from the others, by any of three tests."""
    training, data = surrogate.training, surrogate.factors.data
    count = len(training)
    if count < 4:
        return []
    error, sd = surrogate.factors.leave_one_out()
    z = np.abs(error / sd)
    misfit = (surrogate.factors.alpha * (data.targets[:, :, 0] - surrogate.factors.mean[:, None])).sum(axis=1)
    studentized = z * np.sqrt((count - 1) / np.maximum(misfit[:, None] - z * z, 1e-12))
    against_median = z / (1.48 * np.sort(z, axis=1)[:, count // 2, None] + 0.1)
    # A wrong unit dwarfs every other difference, even among a handful of points.
    values = data.targets[:, :, 0]
    distance = np.abs(values - np.sort(values, axis=1)[:, count // 2, None])
    dwarfs = distance > 30 * np.sort(distance, axis=1)[:, -max(2, count // 5), None]
    stands_out = np.maximum(studentized, against_median) * (z > 2) * (count > data.x.shape[1] + 4)
    score = (np.where(dwarfs, 1e6, stands_out) * data.observed).max(axis=0) * (training.count.max(axis=1) == 1)
    worst = np.argsort(-score)[: max(1, count // 6)]
    return training.ids[worst[score[worst] > 4.5]].tolist()
