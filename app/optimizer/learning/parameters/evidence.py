"""The readings that can tell of the parameters: those of every output that one of them moves."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning.constants import KNEE_SHARE
from app.optimizer.learning.parameters import constants
from app.optimizer.learning.selection import select
from app.optimizer.learning.sensitivity import ModelShape
from app.optimizer.learning.warping import Warp, warp_by_the_model
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


@dataclass(frozen=True)
class Evidence:
    """n points and m outputs. Readings are on each output's scale, in units of its change across the inputs' range."""

    problem: Problem
    outputs: NDArray[np.int64]  # (m,)
    points: Observations
    warp: Warp
    unit: Array  # (m,)

    @classmethod
    def gather(cls, problem: Problem, trusted: Observations) -> "Evidence":
        places, space = problem.places_of(trusted.ids), problem.space
        is_doubted = np.isnan(trusted.values) & ~np.isnan(
            problem.observations.values[np.isin(problem.observations.ids, trusted.ids)]
        )
        readings = np.where(is_doubted @ problem.targets.reads, np.nan, problem.outputs[places])
        points = replace(
            trusted,
            values=readings,
            model=problem.nominal.outputs(problem.felt[places]),
            known_variance=np.square(problem.known_noise[places]),
            count=np.ones_like(readings),
            changes_since=trusted.changes_since.max(axis=1, keepdims=True, initial=0) * np.ones_like(readings),
        )
        points = replace(points, values=np.where(_is_wild(problem, points), np.nan, readings))
        points = select(points, problem, np.concatenate([problem.last_center, space.context]))
        by_parameters = np.nan_to_num(_slopes(problem, points, problem.nominal.parameters.value)[1], posinf=0, neginf=0)
        effect = np.linalg.norm(by_parameters, axis=2)
        is_wanted = (effect > 0) | (problem.plant.modelled & problem.plant.uses_output.any(axis=0))
        outputs = np.flatnonzero((is_wanted & ~np.isnan(points.values)).any(axis=0))
        points = points.of_targets(outputs)

        shape = ModelShape.around(problem, problem.last_center, of_outputs=True).only(outputs)
        knee = KNEE_SHARE * np.maximum(np.fmin.reduce(np.fmin(points.values, points.model), axis=0), 0.0)
        warp = warp_by_the_model(shape, knee)
        # An output may follow a parameter and no input.
        least = 0.3 * (effect[:, outputs] / warp.stretch(points.model)).max(axis=0)
        unit = np.fmax(np.linalg.norm(shape.slopes(warp), axis=1), least)
        kept = np.flatnonzero(unit > 0)
        warp = Warp(knee[kept], warp.is_logarithmic[kept])
        return cls(problem, outputs[kept], warp.of(points.of_targets(kept)), warp, unit[kept])

    @property
    def count(self) -> Array:
        """(m, n): the readings in each point."""
        return (self.points.count * ~np.isnan(self.points.values)).T

    @property
    def stated_variance(self) -> Array:
        """(m,), of one reading."""
        is_read = self.count > 0
        stated = np.where(is_read, self.points.known_variance.T * self.count, 0.0)
        return stated.sum(axis=1) / is_read.sum(axis=1) / self.unit**2

    def linearize(self, parameters: Array) -> tuple[Array, Array] | None:
        """Readings minus the model (m, n), and its slopes (m, n, p) by the stated deviations. None if it fails."""
        values, slopes = (table[:, self.outputs] for table in _slopes(self.problem, self.points, parameters))
        is_resting = self.problem.statement.resting_outputs(self.problem.space.conditions_at(self.points.features))
        if not np.isfinite(values[~is_resting[:, self.outputs]]).all():
            return None
        misfit = np.nan_to_num(self.points.values - self.warp(values)) / self.unit
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0) / (self.warp.stretch(values) * self.unit)[..., None]
        return misfit.T, slopes.transpose(1, 0, 2)


def _slopes(problem: Problem, points: Observations, parameters: Array) -> tuple[Array, Array]:
    assert problem.nominal.model is not None
    statement, conditions = problem.statement, problem.space.conditions_at(points.features)
    values, slopes = problem.nominal.model.derivatives(statement.arguments_at(conditions, parameters))
    return values, slopes[:, :, statement.conditions.size :] * statement.prior.sd


def _is_wild(problem: Problem, points: Observations) -> NDArray[np.bool_]:
    """A lone reading far from the rest. Two in a row may be a change, so they are kept."""
    is_wild = np.zeros(points.values.shape, dtype=bool)
    for output in np.flatnonzero(~problem.plant.uses_output.any(axis=0)).tolist():
        read = np.flatnonzero(~np.isnan(points.values[:, output]))
        if len(read) > 4:
            misfit = (points.values - points.model)[read, output]
            distance = np.abs(misfit - np.median(misfit))
            is_far = np.pad(
                distance > constants.WILD * 1.48 * np.median(distance) + 1e-6 * np.abs(points.model[read, output]), 1
            )
            is_wild[read, output] = is_far[1:-1] & ~is_far[:-2] & ~is_far[2:]
    return is_wild
