"""What every term of the covariance offers. See `gp.data` for the notation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.optimizer.learning.gp.data import Points
from app.optimizer.learning.gp.priors import Expectations, LogNormal
from app.optimizer.problem.clock import Moments
from app.plant.layout import Array


@dataclass(frozen=True, slots=True)
class Hyperparameter:
    name: str
    power: int = 1  # of the target's unit
    information: float = 0.0  # roughly the precision that the readings give its logarithm, to scale the search
    awake: float = 0.0  # if not 0, the share of the noise at which it is felt, for a search that starts there


@dataclass(frozen=True, slots=True)
class Slice:
    """A term around one point, with that point's gradients."""

    cross: Array  # (m, n), the covariance with the training points
    pull: Callable[[Array], Array]  # weights (m, j, n) to the gradients (m, j, d) of the weighted sums of `cross`
    variance: Array  # (m,)
    variance_gradient: Array | float = 0.0  # (m, d)


Slicer = Callable[[Array, Array, Array], Slice]
"""Takes a point's x (d,), its f (m,) and the gradient of f (m, d)."""


class Source(ABC):
    """Of variance in the readings. It is made for one training set, and `at` gives it values.

    `active` (m, k) says which GP has which of its k hyperparameters, so each output can have terms of its own.
    """

    hyperparameters: list[Hyperparameter]
    active: Array
    squares: Array  # (m, k): the hyperparameters squared, or 0 where they are not active

    def at(self, squares: Array) -> Self:
        valued = object.__new__(type(self))  # the fit asks often, and `copy.copy` is slow
        valued.__dict__ = {**self.__dict__, "squares": squares}
        return valued

    @abstractmethod
    def prior(self, expected: Expectations) -> list[LogNormal]: ...

    @abstractmethod
    def gradient(self, weights: Array) -> Array:
        """(m, k): half the sum of `weights` (m, n, n) times the training covariance's derivative by each logarithm."""


class Term(Source):
    """A part of the plant's true value, as opposed to the noise on it."""

    @abstractmethod
    def in_training(self) -> Array:
        """(m, n, n)"""

    @abstractmethod
    def between(self, a: Points, b: Points) -> Array:
        """(m, p, q)"""

    @abstractmethod
    def variance(self, points: Points) -> Array:
        """(m, p)"""

    @abstractmethod
    def slicer(self, when: Moments) -> Slicer:
        """For points at one moment."""


def sum_of_products(weights: Array, table: Array) -> Array:
    """(m,), from two tables with m rows."""
    return np.vecdot(weights.reshape(len(weights), table[:1].size), table.reshape(len(table), table[:1].size))
