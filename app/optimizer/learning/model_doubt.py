"""The ways in which a model says that it may be off, as the GPs see them: on each target's scale, in its unit."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.learning.warping import Warp
from app.optimizer.problem.constants import LEAN
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


@dataclass(frozen=True)
class ModelDoubt:
    """m targets and k ways."""

    problem: Problem
    warp: Warp
    unit: Array

    def shapes(self, features: Array) -> Array:
        """(m, k, points)"""
        problem = self.problem
        variants = problem.nominal.variants(problem.space.conditions_at(features))
        return _rates(self.warp(variants[:, :, problem.targets.index]) / self.unit).transpose(2, 0, 1)

    def linearize(self, features: Array) -> tuple[Array, Array]:
        """At one point: (m, k) and (m, k, d)."""
        problem, targets = self.problem, self.problem.targets.index
        values, gradients = problem.nominal.linearize_variants(problem.space.conditions_at(features[None]))
        values, gradients = values[:, targets], gradients[:, targets]
        gradients = gradients / (self.warp.stretch(values) * self.unit)[..., None]
        return _rates(self.warp(values) / self.unit).T, _rates(gradients).transpose(1, 0, 2)


def _rates(variants: Array) -> Array:
    rates = (variants[1:] - variants[0]) / LEAN
    return np.where(np.isfinite(rates), rates, 0.0)
