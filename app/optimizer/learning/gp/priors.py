"""Beliefs about hyperparameters, held before any reading. See `data` for the notation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning import constants
from app.plant.layout import Array


@dataclass(frozen=True)
class Expectations:
    """What is expected of each of m targets, from which each term makes its prior. Sizes are in the GP's unit."""

    unit: Array  # on the target's scale
    shares: Array  # (m, d), each feature's share of the squared slope
    felt: NDArray[np.bool_]  # (m, d), which features should matter
    slope: Array  # how steep a plane through the mismatch has proved to be
    straight_share: Array  # of its whole change, how much passes before it may have bent
    swing: Array  # that much change, averaged over the elements of its instrument
    noise: Array  # of one reading
    drift: Array  # the same, or less if measurements come too fast for much to happen between them
    unstated_noise: Array  # the part of the noise that is to be estimated
    is_limited: NDArray[np.bool_]
    is_modelled: NDArray[np.bool_]
    is_logarithmic: NDArray[np.bool_]
    kinship: Array  # (m, m), each row averages over the elements of one instrument
    is_owned: NDArray[np.bool_] | bool = False  # by a unit


@dataclass(frozen=True)
class LogNormal:
    """For one hyperparameter. Where too small a value would be the unsafe mistake, `below` is the narrower spread."""

    median: Array | float
    above: Array | float  # standard deviations of the logarithm
    below: Array | float
    is_shared: bool = False  # those so marked in one GP have a deviation in common, and so inform each other
    is_pooled: NDArray[np.bool_] | bool = False  # over the elements of an instrument, which so inform each other


class Prior:
    """Of all k hyperparameters of m GPs."""

    def __init__(self, beliefs: Sequence[LogNormal], kinship: Array) -> None:
        medians, self.sd, self._sd_below = np.empty((3, len(kinship), len(beliefs)))
        for index, belief in enumerate(beliefs):
            medians[:, index], self.sd[:, index], self._sd_below[:, index] = belief.median, belief.above, belief.below
        self.mean = np.log(medians)
        self._is_shared = np.array([1.0 * belief.is_shared for belief in beliefs])
        self._pools = {
            index: np.where(np.reshape(belief.is_pooled, (-1, 1)), kinship, np.eye(len(kinship)))
            for index, belief in enumerate(beliefs)
            if np.any(belief.is_pooled)
        }

    def penalty(self, theta: Array) -> tuple[Array, Array]:
        """The negative log density (m,), up to a constant, and its gradient."""
        deviation = theta - self.mean
        unpooled = deviation.copy()
        for index, pool in self._pools.items():
            deviation[:, index] = pool @ unpooled[:, index]
        precision = np.where(deviation < 0, self._precisions[0], self._precisions[1])
        gradient = deviation * precision
        shared = gradient @ self._is_shared / self._shared_precision
        gradient -= shared[:, None] * precision * self._is_shared
        own = (unpooled - deviation) / constants.SIBLING_SD
        value = 0.5 * ((deviation * gradient).sum(axis=1) + (own * own).sum(axis=1))
        return value, gradient + own / constants.SIBLING_SD

    @cached_property
    def _precisions(self) -> Array:
        """Below and above the median. Siblings pay for what they pool once between them."""
        precisions = np.array([self._sd_below, self.sd]) ** -2
        for index, pool in self._pools.items():
            precisions[:, :, index] *= pool.diagonal()
        return precisions

    @cached_property
    def _shared_precision(self) -> Array:
        return constants.SHARED_LENGTH_SD**-2 + self._precisions[1] @ self._is_shared
