"""What the model says of each quantity's slopes around the operating point."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from app.optimizer.learning import constants
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

Scale = Callable[[Array], Array]


@dataclass(frozen=True)
class ModelShape:
    """The model's quantities at a point, and a step either way along each of d features."""

    middle: Array  # (quantities,)
    ends: Array  # (reaches, 2, d, quantities)
    lengths: Array  # (reaches, 2, d, 1), which a bound may have cut short
    free: Array | None  # (k, d), a basis of the directions that equalities leave open

    @classmethod
    def around(cls, problem: Problem, x: Array, *, of_outputs: bool = False) -> "ModelShape":
        """With `of_outputs`, of the outputs even where the quantities are rows."""
        space, x = problem.space, np.clip(x, 0, 1)
        x[space.loads] = np.where(space.running[space.free], x, 0.5)[space.loads]
        reaches, axes = (
            constants.REACHES if problem.targets.are_outputs else constants.REACHES[:1],
            np.eye(len(space.columns)),
        )
        steps = np.vstack([sign * reach * axes for reach in reaches for sign in (1, -1)])
        steps[:, : space.size] = np.clip(x + steps[:, : space.size], 0, 1) - x
        conditions = np.repeat(_with_units_running(problem, x), len(steps) + 1, axis=0)
        np.add.at(conditions[1:].T, space.columns, (steps * space.unit).T)
        values = (problem.nominal.outputs if of_outputs else problem.nominal.values)(conditions)
        ends = values[1:].reshape(len(reaches), 2, len(axes), values.shape[1])
        lengths = np.abs(steps).sum(axis=1).reshape(len(reaches), 2, len(axes), 1)
        if not problem.statement.is_equality.any() or len(problem.statement.units):  # a switch opens any direction
            return cls(values[0], ends, lengths, None)
        return cls(values[0], ends, lengths, block_diag(space.free_directions(x), np.eye(len(space.context))))

    def only(self, quantities: NDArray[np.int64]) -> "ModelShape":
        return replace(self, middle=self.middle[quantities], ends=self.ends[..., quantities])

    def slopes(self, scale: Scale = lambda values: values) -> Array:
        """The size of each quantity's typical slope along each feature, (quantities, d)."""
        changes = scale(self.ends) - scale(self.middle)
        lengths = np.maximum((self.lengths * ~np.isnan(changes)).sum(axis=1), 1e-9)
        slopes = (np.nansum(np.abs(changes), axis=1) / lengths).max(axis=0).T
        if self.free is None:
            return slopes
        # A blend's octane is steep along every input, and nearly all of that is ruled out by their sum being 1.
        gradients = (np.nan_to_num(changes[:, 0]) - np.nan_to_num(changes[:, 1])) / lengths
        open_share = np.linalg.norm(self.free @ gradients, axis=1) / np.linalg.norm(gradients, axis=1)
        return slopes * np.maximum(np.nan_to_num(open_share, nan=1.0).max(axis=0), 0.01)[:, None]

    def gradients(self, scale: Scale) -> Array:
        """(quantities, d), across the shortest reach."""
        ahead, behind = np.nan_to_num(scale(self.ends[-1]) - scale(self.middle))
        return ((ahead - behind) / np.maximum(self.lengths[-1].sum(axis=0), 1e-9)).T

    def bend(self, scale: Scale) -> Array:
        """From 0 for a quantity that is straight on this scale, to 1. NaN for one that the model leaves constant."""
        ahead, behind = (scale(self.ends[0]) - scale(self.middle)) / self.lengths[0]
        return np.nansum(np.abs(ahead + behind), axis=0) / np.nansum(np.abs(ahead) + np.abs(behind), axis=0)


def _with_units_running(problem: Problem, x: Array) -> Array:
    """(1, conditions). A unit's natural scale must not change when it stops."""
    space = problem.space
    if not problem.statement.units.may_stop.any():
        return space.conditions(x[None])
    conditions = space.with_lineup(space.running | problem.statement.units.has_a_gap).conditions(x[None])
    return conditions if np.isfinite(problem.nominal.outputs(conditions)).all() else space.conditions(x[None])
