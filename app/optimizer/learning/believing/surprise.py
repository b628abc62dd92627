"""Tests of whether a reading is further from its prediction than chance allows."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.observations import Observations

FALSE_FLAG_RATE = 1.5e-4
"""For one measurement, shared among its targets."""
SMALLEST_SURPRISE = 5.0
WELL_KNOWN = 3.0
NEIGHBOURHOOD = 0.1
"""A point is well known if its deviation is within WELL_KNOWN times the noise, and it has a neighbour this near."""
AGREEMENT = 3.0
SAME_PLACE = 0.01
WRONG_UNIT = 30.0
"""A reading that is off by this factor was more likely sent in another unit than produced by one move."""


class Errors:
    """Measured minus predicted, (points, targets) on the targets' scales, with 0 for a missing output."""

    def __init__(self, surrogate: Surrogate, points: Observations) -> None:
        correction, problem, warped = surrogate.correction, surrogate.problem, surrogate.correction.warp.of(points)
        self.mean, sd = correction.recall(points)
        self.predicted = correction.warp.undo(self.mean)
        """In the targets' own units."""
        noise = np.maximum(correction.noise(self.predicted), np.sqrt(warped.known_variance))
        self.present = ~np.isnan(points.values)
        self.size = np.where(self.present, warped.values - self.mean, 0.0)
        self.sd = np.hypot(sd, noise)
        self.z = self.size / self.sd
        distances = cdist(points.features, surrogate.training.features)
        was_read = ~np.isnan(surrogate.training.values)
        nearest = np.where(was_read, distances[:, :, None], np.inf).min(axis=1)
        self.well_known = (sd <= WELL_KNOWN * noise) & (nearest <= NEIGHBOURHOOD * np.sqrt(points.features.shape[1]))
        rate = FALSE_FLAG_RATE / max(len(problem.targets), 3)
        self._bar = np.maximum(-stdtrit(surrogate.target_freedom, rate), SMALLEST_SURPRISE)
        share = np.abs(self.size) / correction.scaling.steepness
        self.moderate, absurd = share < 0.3, share > 1
        # Far from the data a surprise is more likely the GP's fault.
        self.outlandish = np.abs(self.z) > self._bar * np.where(self.well_known, 1, np.where(absurd, 2, 6))

        is_broken = (problem.values[problem.places_of(points.ids)] > 0) & problem.limits.is_unrelaxable
        self.shocking = (is_broken @ problem.targets.feeds) & (np.abs(self.z) > SMALLEST_SURPRISE)
        """Breaks a limit, and by far more than was predicted."""
        factor = np.abs(points.values / self.predicted)
        in_a_wrong_unit = (factor > WRONG_UNIT) | (factor < 1 / WRONG_UNIT)
        is_far_past = np.abs(points.values) > WRONG_UNIT * problem.ceilings if problem.targets.are_outputs else False
        in_a_wrong_unit &= is_far_past | (factor < 1)
        was_measured_there = self.well_known & (nearest <= SAME_PLACE)
        self.wild = self.outlandish & (~self.shocking | was_measured_there | in_a_wrong_unit)
        """To be set aside. A violation at a new place is not, since it may be all that is known of a cliff."""

    def repeats(self, first: int, second: int) -> NDArray[np.bool_]:
        """The rows in which the second point has much the same error as the wild first."""
        ratio = self.size[second] / np.where(self.outlandish[first], self.size[first], np.inf)
        return (
            (np.abs(self.z[second]) > np.where(self.well_known[second], 0.7 * self._bar, AGREEMENT))
            & (ratio > 0.4)
            & (ratio < 2.5)
        )


def doubtful_readings(surrogate: Surrogate) -> list[int]:
    """Single readings that stand out when each is predicted from the others, by any of three tests."""
    training, factors = surrogate.training, surrogate.correction.factors
    data = factors.data
    count = len(training)
    if count < 4:
        return []
    error, sd = factors.leave_one_out()
    z = np.abs(error / sd)
    misfit = (factors.alpha * (data.targets[:, :, 0] - factors.mean[:, None])).sum(axis=1)
    studentized = z * np.sqrt((count - 1) / np.maximum(misfit[:, None] - z * z, 1e-12))
    against_median = z / (1.48 * np.sort(z, axis=1)[:, count // 2, None] + 0.1)
    # A wrong unit dwarfs every other difference, even among a handful of points.
    values = data.targets[:, :, 0]
    distance = np.abs(values - np.sort(values, axis=1)[:, count // 2, None])
    dwarfs = distance > 30 * np.sort(distance, axis=1)[:, -max(2, count // 5), None]
    stands_out = np.maximum(studentized, against_median) * (z > 2) * (count > data.points.x.shape[1] + 4)
    score = (np.where(dwarfs, 1e6, stands_out) * data.observed).max(axis=0) * (training.count.max(axis=1) == 1)
    worst = np.argsort(-score)[: max(1, count // 6)]
    return training.ids[worst[score[worst] > 4.5]].tolist()
