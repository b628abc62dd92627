"""How the plant changes with time. See `gp.data` for the notation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from app.optimizer.learning import constants
from app.optimizer.learning.gp.data import Points
from app.optimizer.learning.gp.priors import Expectations, LogNormal
from app.optimizer.learning.gp.terms.term import Hyperparameter, Slice, Slicer, Term
from app.optimizer.problem.clock import Moments
from app.plant.layout import Array


class Rhythm(ABC):
    """One way of changing."""

    name: str
    awake: float = 0.0  # as in `Hyperparameter`

    @abstractmethod
    def pattern(self, a: Moments, b: Moments) -> Array:
        """Its covariance at a size of 1: (p, q), or (m, p, q) if it differs from GP to GP."""

    @abstractmethod
    def variance(self, when: Moments) -> Array:
        """The same of each point with itself."""

    @abstractmethod
    def prior(self, expected: Expectations) -> LogNormal: ...


class Wander(Rhythm):
    """A random walk that is drawn back to its mean (Ornstein-Uhlenbeck). Its size is that of one interval's step."""

    name, awake = "wander", constants.AWAKE_WANDER

    def pattern(self, a: Moments, b: Moments) -> Array:
        return constants.WANDER_TIME / 2 * np.exp(-_apart(a, b) / constants.WANDER_TIME)

    def variance(self, when: Moments) -> Array:
        return np.full(len(when.age), constants.WANDER_TIME / 2)

    def prior(self, expected: Expectations) -> LogNormal:
        return LogNormal(constants.WANDER_SIZE * expected.drift, constants.DRIFT_SD, constants.WANDER_SD_BELOW)


class Trend(Rhythm):
    """The sum, counted from the present, of a slope that wanders. Its size is that of the slope."""

    name, awake = "trend", constants.AWAKE_TREND

    def pattern(self, a: Moments, b: Moments) -> Array:
        return (np.add.outer(self.variance(a), self.variance(b)) - self._spread(_apart(a, b))) / 2

    def variance(self, when: Moments) -> Array:
        return self._spread(np.abs(when.age))

    def _spread(self, time: Array) -> Array:
        """The variance of the change over this time: its square at first, and in proportion to it later."""
        turns = time / constants.TREND_TIME
        return 2 * constants.TREND_TIME**2 * (turns + np.expm1(-turns))

    def prior(self, expected: Expectations) -> LogNormal:
        return LogNormal(constants.TREND_SIZE * expected.drift, constants.DRIFT_SD, constants.DRIFT_SD)


class Cycle(Rhythm):
    """What comes back at the same time each day, in a form that slowly changes."""

    name, awake = "cycle", constants.AWAKE_CYCLE
    _shares = np.tile(constants.HARMONIC_SHARES, 2)

    def pattern(self, a: Moments, b: Moments) -> Array:
        return (a.daily * self._shares) @ b.daily.T * np.exp(-_apart(a, b) / constants.CYCLE_TIME)

    def variance(self, when: Moments) -> Array:
        return np.square(when.daily) @ self._shares

    def prior(self, expected: Expectations) -> LogNormal:
        return LogNormal(constants.CYCLE_SIZE * expected.noise, constants.DRIFT_SD, constants.DRIFT_SD)


class Jumps(Rhythm):
    """A step at each known change, counted back from the present."""

    name = "jump"

    def pattern(self, a: Moments, b: Moments) -> Array:
        return np.minimum(a.changes_since[:, :, None], b.changes_since[:, None])

    def variance(self, when: Moments) -> Array:
        return when.changes_since

    def prior(self, expected: Expectations) -> LogNormal:
        return LogNormal(constants.JUMP_SIZE * expected.swing, constants.JUMP_SD, constants.JUMP_SD)


class Drift(Term):
    """size**2 * rhythm(t, t') * (even + (1 - even) * likeness(x, x')), summed over the rhythms.

    `even` is the share of a change that is the same everywhere. The rest tilts the plant.
    """

    def __init__(self, training: Points, rhythms: Sequence[Rhythm], active: Array, even: float = 0.0) -> None:
        self.hyperparameters, self.active = (
            [Hyperparameter(rhythm.name, 1, constants.DRIFT_INFORMATION, rhythm.awake) for rhythm in rhythms],
            active,
        )
        self._training, self._rhythms, self._even = training, rhythms, even
        self._moment: tuple[Moments, Array, Array] | None = None
        self._shape = (len(active), len(training.x), len(training.x))
        alike = self._alike(training.x, training.x)
        in_use = zip(rhythms, active.sum(axis=0) > 0, strict=True)
        self._patterns = {
            index: rhythm.pattern(training.when, training.when) * alike
            for index, (rhythm, is_used) in enumerate(in_use)
            if is_used
        }
        # Patterns that all GPs share go through one matrix product.
        self._common = [index for index, pattern in self._patterns.items() if pattern.ndim == 2]
        self._own = [index for index in self._patterns if index not in self._common]
        self._table = np.reshape([self._patterns[index] for index in self._common], (-1, alike.size))

    def prior(self, expected: Expectations) -> list[LogNormal]:
        return [rhythm.prior(expected) for rhythm in self._rhythms]

    def in_training(self) -> Array:
        covariance = (self.squares[:, self._common] @ self._table).reshape(self._shape)
        for index in self._own:
            covariance += self.squares[:, index, None, None] * self._patterns[index]
        return covariance

    def gradient(self, weights: Array) -> Array:
        by_variance = np.zeros(self.squares.shape)
        by_variance[:, self._common] = weights.reshape(len(weights), self._table.shape[1]) @ self._table.T
        for index in self._own:
            by_variance[:, index] = (weights * self._patterns[index]).sum(axis=(1, 2))
        return self.squares * by_variance

    def between(self, a: Points, b: Points) -> Array:
        is_usual = b is self._training and len(a.when.age) == 1
        return (self._at_moment(a.when)[0] if is_usual else self._in_time(a.when, b.when)) * self._alike(a.x, b.x)

    def variance(self, points: Points) -> Array:
        return self._at_moment(points.when)[1] if len(points.when.age) == 1 else self._variance(points.when)

    def slicer(self, when: Moments) -> Slicer:
        in_time, variance = (table[:, 0] for table in self._at_moment(when))

        def around(x: Array, f: Array, f_gradient: Array) -> Slice:
            gaps = (self._training.x - x) / constants.CHANGE_LENGTH
            tilt = in_time * ((1 - self._even) * np.exp(-0.5 * np.vecdot(gaps, gaps)))
            cross = tilt + self._even * in_time
            return Slice(cross, lambda weights: (weights * tilt[:, None]) @ (gaps / constants.CHANGE_LENGTH), variance)

        return around

    def _alike(self, a: Array, b: Array) -> Array:
        return self._even + (1 - self._even) * likeness(a, b)

    def _at_moment(self, when: Moments) -> tuple[Array, Array]:
        """The covariance in time with the training points, and the variance. A search asks of one moment many times."""
        if self._moment is None or self._moment[0] is not when:
            self._moment = when, self._in_time(when, self._training.when), self._variance(when)
        return self._moment[1:]

    def _in_time(self, a: Moments, b: Moments) -> Array:
        covariance = np.zeros((len(self.active), len(a.age), len(b.age)))
        for index in self._patterns:
            covariance += self.squares[:, index, None, None] * self._rhythms[index].pattern(a, b)
        return covariance

    def _variance(self, when: Moments) -> Array:
        variance = np.zeros((len(self.active), len(when.age)))
        for index in self._patterns:
            variance += self.squares[:, index, None] * self._rhythms[index].variance(when)
        return variance


def _apart(a: Moments, b: Moments) -> Array:
    return np.abs(np.subtract.outer(a.age, b.age))


def likeness(a: Array, b: Array) -> Array:
    return np.exp(cdist(a, b, "sqeuclidean") / (-2 * constants.CHANGE_LENGTH**2))
