"""The scale on which an output is learned: as it is read, or by its logarithm.

An impurity or a rate changes by factors. On a logarithmic scale it is nearly straight, its noise is nearly constant,
and a doubt about it reaches further up than down. asinh(y / knee) is that scale, made safe for readings around 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning import constants
from app.optimizer.learning.sensitivity import ModelShape
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

DECADE = float(np.log(10))


@dataclass(frozen=True)
class Warp:
    """Arrays end in an axis of targets."""

    knee: Array  # 0 for a target that cannot be taken as positive
    is_logarithmic: NDArray[np.bool_]

    @cached_property
    def is_plain(self) -> bool:
        return not self.is_logarithmic.any()

    @cached_property
    def knee_in_use(self) -> Array:
        return self.knee * self.is_logarithmic

    def __call__(self, values: Array) -> Array:
        return values if self.is_plain else np.where(self.is_logarithmic, np.arcsinh(values / self.knee), values)

    def undo(self, warped: Array) -> Array:
        return warped if self.is_plain else np.where(self.is_logarithmic, self.knee * np.sinh(warped), warped)

    def stretch(self, values: Array) -> Array:
        """How much of the target's own unit makes one unit of its scale, at these values."""
        return np.where(self.is_logarithmic, np.hypot(values, self.knee), 1.0)

    def of(self, points: Observations) -> Observations:
        if self.is_plain:
            return points
        variance = points.known_variance / np.square(self.stretch(points.filled))
        return replace(points, values=self(points.values), model=self(points.model), known_variance=variance)


def first_guess(problem: Problem, observations: Observations, shape: ModelShape) -> Warp:
    """Logarithmic for a positive output under an upper limit, unless its model is gentle or straighter as it is."""
    targets = problem.targets
    if not targets.are_outputs or not len(targets):
        return Warp(np.zeros(len(targets)), np.zeros(len(targets), dtype=bool))
    typical, ceiling = problem.nominal.typical[targets.index], problem.ceilings
    has_ceiling = np.isfinite(ceiling) & (ceiling > 0)
    lowest = np.fmin.reduce(observations.values, axis=0, initial=np.inf)
    size = np.where(has_ceiling, np.where(lowest > 0, np.minimum(typical, ceiling), ceiling), typical)
    knee = np.maximum(constants.KNEE_SHARE * size, -3 * lowest)
    is_positive = (size > 1e-100) & (knee < 0.5 * size)
    knee = np.where(is_positive, knee, 0.0)

    is_unmodelled = np.isnan(shape.bend(lambda values: values))
    suits = is_positive & has_ceiling & (is_unmodelled | _suits_a_logarithm(shape, Warp(knee, is_positive)))
    are_all_positive = targets.kinship @ is_positive > 1 - 1e-9
    return Warp(knee * are_all_positive, are_all_positive & (targets.kinship @ suits > 0.51))


def warp_by_the_model(shape: ModelShape, knee: Array) -> Warp:
    """Logarithmic for the positive outputs whose model suits that."""
    return Warp(knee, (knee > 0) & _suits_a_logarithm(shape, Warp(knee, knee > 0)))


def _suits_a_logarithm(shape: ModelShape, logarithmic: Warp) -> NDArray[np.bool_]:
    """Whether the model spans decades, and is straighter on that scale."""
    is_straighter = shape.bend(logarithmic) < constants.STRAIGHTER * shape.bend(lambda values: values)
    return is_straighter & (np.linalg.norm(shape.slopes(logarithmic), axis=1) > DECADE)


def can_be_told_apart(problem: Problem, warp: Warp, observations: Observations) -> list[list[int]]:
    """The instruments whose readings differ enough for the data to choose their scale."""
    lowest, highest = np.fmin.reduce(observations.values, axis=0), np.fmax.reduce(observations.values, axis=0)
    ratio = highest / np.maximum(lowest, warp.knee)
    is_telling = (warp.knee > 0) & (
        ratio > np.where(warp.is_logarithmic, constants.TELLING_RATIO, constants.SPANNING_RATIO)
    )
    return [siblings for siblings in problem.targets.siblings if is_telling[siblings].mean() >= 0.5]


def head_start(problem: Problem, guess: Warp) -> Array:
    """The log of the odds on a logarithmic scale, before the readings are weighed."""
    # Away from an upper limit little is gained by a logarithm, and a cost's valley near 0 is easily taken for one.
    return constants.CONVINCING * np.where(np.isfinite(problem.ceilings), np.where(guess.is_logarithmic, 1, -1), -3)
