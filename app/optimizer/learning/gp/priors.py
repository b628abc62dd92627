"""One prior on the hyperparameters for every plant. See `covariance` for the notation.

Each amplitude is log-normal, with a median in units of `Scaling.unit` and a spread in logarithms. Where too small a
value would be the unsafe mistake, the spread below the median is the narrower one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning.gp.covariance import (
    AMPLITUDES,
    GAIN,
    JUMP,
    LEVEL,
    NOISE,
    RAMP,
    SIGNAL,
    STEADY_NOISE,
    TREND,
    WALK,
    TrainingSet,
)
from app.optimizer.learning.scaling import Scaling
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

LENGTH, LENGTH_SD, UNFELT_LENGTH_SD, SHARED_LENGTH_SD = 0.7, 0.6, 1.2, 0.5
LONGEST_STRAIGHT = 2.0
"""On a logarithmic scale, a target may be expected to bend once it has changed by this much, however soon that is."""
LEVEL_LENGTH = 3.0
"""The length scale across a steep target's contours, on its logarithmic scale."""
SIGNAL_SIZE, BLIND_SIGNAL_SIZE = 0.25, 0.35
"""The second is for a target under a limit that no model describes."""
NOISE_SIZE, SIBLING_NOISE_SD = 0.012, 0.45
"""As a share of the steepness, and on the high side: a few readings can agree by luck."""
WIDE, NARROW = 1.3, 0.8


@dataclass(frozen=True)
class Prior:
    """One GP's length scales share a common deviation, so that they inform each other, and so do siblings' noises."""

    mean: Array
    sd: Array
    sd_below: Array
    kinship: Array  # (m, m), each row averages over the elements of one instrument

    def penalty(self, theta: Array) -> tuple[Array, Array]:
        """The negative log density (m,), up to a constant, and its gradient."""
        deviation = theta - self.mean
        noise = deviation[:, NOISE].copy()
        deviation[:, NOISE] = common_noise = self.kinship @ noise
        precision = np.where(deviation < 0, self._precisions[0], self._precisions[1])
        gradient = deviation * precision
        shared = gradient[:, :-AMPLITUDES].sum(axis=1) / self._shared_precision
        gradient[:, :-AMPLITUDES] -= shared[:, None] * precision[:, :-AMPLITUDES]
        own_noise = (noise - common_noise) / SIBLING_NOISE_SD
        value = 0.5 * ((deviation * gradient).sum(axis=1) + own_noise * own_noise)
        gradient[:, NOISE] += own_noise / SIBLING_NOISE_SD
        return value, gradient

    @cached_property
    def _precisions(self) -> Array:
        """Below and above the median. Siblings pay for their common noise once between them."""
        precisions = np.array([self.sd_below, self.sd]) ** -2
        precisions[:, :, NOISE] *= self.kinship.diagonal()
        return precisions

    @cached_property
    def _shared_precision(self) -> Array:
        return SHARED_LENGTH_SD**-2 + self._precisions[1, :, :-AMPLITUDES].sum(axis=1)


def default_prior(
    problem: Problem, data: TrainingSet, scaling: Scaling, is_logarithmic: NDArray[np.bool_], seen_slope: Array
) -> Prior:
    """`seen_slope` is how steep a plane through the mismatch has proved to be."""
    m, d = data.relevant.shape
    mean, sd, sd_below = np.empty((3, m, d + AMPLITUDES))
    mean[:, :d] = np.log(LENGTH / np.sqrt(scaling.shares))
    sd[:, :d] = sd_below[:, :d] = np.where(scaling.felt, LENGTH_SD, UNFELT_LENGTH_SD)

    # How much a target changes before it may have bent: all its range, unless it spans decades.
    swing = np.where(is_logarithmic, np.minimum(scaling.steepness, LONGEST_STRAIGHT), scaling.steepness)
    is_limited = problem.targets.feeds[1:].any(axis=0)
    signal = np.where(is_limited & ~scaling.is_modelled, BLIND_SIGNAL_SIZE, SIGNAL_SIZE)
    signal = signal * np.sqrt(swing / scaling.steepness)

    # The elements of a vector come from one instrument, so a flat element is no less noisy for it.
    kinship = problem.targets.kinship
    pooled_swing = kinship @ swing / scaling.unit
    noise = NOISE_SIZE * pooled_swing
    # Stated noise is taken as a minimum: a data sheet's figure leaves out the process's own.
    stated, is_stated = np.sqrt((data.known_variance * data.count).max(axis=1)), problem.noise_is_stated
    unstated = np.where(is_stated, np.maximum(0.1 * stated, 0.01 * noise), noise)
    noise = np.where(is_stated, np.maximum(stated, unstated), noise)
    each_kind_of_noise = unstated * np.where(is_logarithmic, 0.6, 1.0)

    for index, median, above, below in (
        (LEVEL, scaling.unit / LEVEL_LENGTH, NARROW, NARROW),
        (SIGNAL, signal, WIDE, np.where(is_limited, NARROW, WIDE)),
        (TREND, 0.5 * np.maximum(seen_slope, 1.0), 1.1, np.where(is_limited, NARROW, 1.1)),
        (GAIN, 0.3, NARROW, NARROW),
        (NOISE, each_kind_of_noise, WIDE, NARROW),
        (STEADY_NOISE, each_kind_of_noise, WIDE, WIDE),
        (WALK, 0.02 * noise, 1.5, 1.5),
        (RAMP, 0.003 * noise, 1.5, 1.5),
        (JUMP, 0.15 * pooled_swing, 0.9, 0.9),
    ):
        mean[:, index], sd[:, index], sd_below[:, index] = np.log(median), above, below
    return Prior(mean, sd, sd_below, kinship)
