"""The model corrected by the GPs: the best guess at every row of the problem, in the user's units."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from app.optimizer.learning import constants
from app.optimizer.learning.correction import Correction
from app.optimizer.learning.propagation import propagation_of
from app.optimizer.learning.sensitivity import ModelShape
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array
from app.plant.switching.units import Flags

GAUSSIAN = 1e6
"""The degrees of freedom of a row that needs no learning."""


@dataclass(frozen=True, slots=True)
class Local:
    """At one point: (rows,) values and (rows, free inputs) gradients."""

    mean: Array
    sd: Array
    mean_gradient: Array
    sd_gradient: Array


@dataclass(frozen=True, slots=True)
class Joint:
    """What is believed of p points together, of which the first q may be measured. m targets, on their scales."""

    is_solved: NDArray[np.bool_]  # (p,): where the model has no answer, all else is 0
    mean: Array  # (p, rows)
    sd: Array
    slopes: Array  # (p, rows, m), of the rows by the targets
    variance: Array  # (m, p)
    covariance: Array  # (m, q, p)

    def doubt_against(self, index: int, weights: Array) -> Array:
        """(p,): the deviation of the rows at each point, so weighted, less the cost at one of the first q."""
        there, here = weights @ self.slopes, self.slopes[index, 0]
        apart = np.vecdot(there * there, self.variance.T) + (here * here) @ self.variance[:, index]
        shared = np.vecdot(there * here, self.covariance[:, index].T)
        return np.sqrt(np.maximum(apart - 2 * shared, 0))

    def doubt_of_cost_against(self, index: int) -> Array:
        return self.doubt_against(index, np.eye(1, self.mean.shape[1])[0])


@dataclass(frozen=True, slots=True)
class Allowance:
    """What each row needs on top of the GPs' prediction for one moment."""

    shift: Array
    variance: Array
    lead: Array | float = 0.0  # the part of the shift that is for the way there
    room: Array | float = 0.0  # and the part by which a new setpoint can last until the next move is due
    share: Array | float = 1.0  # of a row's change, that reaches the rolling mean which its limit is on

    def __add__(self, other: "Allowance") -> "Allowance":
        sums = self.shift + other.shift, self.variance + other.variance, self.lead + other.lead, self.room + other.room
        return Allowance(*sums, self.share * other.share)

    def only(self, shifted: NDArray[np.bool_], widened: NDArray[np.bool_]) -> "Allowance":
        """For these rows, and with 0 for what is not finite."""

        def of(part: Array | float, rows: NDArray[np.bool_] = shifted) -> Array:
            return np.where(rows & np.isfinite(part), part, 0.0)

        return Allowance(of(self.shift), of(self.variance, widened), of(self.lead), of(self.room), self.share)

    def without_room(self) -> "Allowance":
        return replace(self, shift=self.shift - self.room, room=0.0)


class Surrogate(ABC):
    """Properties with `target` in their name have an entry for each target, on its scale. Others have one a row."""

    def __init__(self, problem: Problem, training: Observations, correction: Correction, shape: ModelShape) -> None:
        self.problem, self.training, self.correction, self._shape = problem, training, correction, shape
        self._targets, self._space = problem.targets.index, problem.space
        self._stretch = np.zeros(len(self._targets))
        self.allowance = Allowance(*np.zeros((2, len(problem.statement.rows))))

    @property
    @abstractmethod
    def noise(self) -> Array:
        """Of one reading, at the operating point."""

    @property
    @abstractmethod
    def steepness(self) -> Array:
        """Roughly how much each row changes across the inputs' range."""

    @cached_property
    def target_noise(self) -> Array:
        return self.correction.noise(self.problem.latest_readings)

    @property
    def plain_noise(self) -> Array:
        """Each target's noise in its own unit."""
        return self.target_noise * self.correction.warp.stretch(self.problem.latest_readings)

    @cached_property
    def target_freedom(self) -> Array:
        """The degrees of freedom of the errors."""
        stated = constants.STATED_NOISE_FREEDOM * self.problem.noise_is_stated
        # A unit that has never run is judged by how its siblings differ.
        targets, is_read = self.problem.targets, ~np.isnan(self.training.values).all(axis=0)
        borrowed = ((targets.kinship > 0) & is_read).sum(axis=1) * (targets.is_owned & ~is_read)
        return constants.PRIOR_FREEDOM + self.correction.factors.noise_freedom() + stated + borrowed

    @cached_property
    def freedom(self) -> Array:
        return np.where(self.problem.targets.feeds, self.target_freedom, GAUSSIAN).min(axis=1, initial=GAUSSIAN)

    def widened(self, stretch: Array) -> Self:
        """With each target's deviation raised by this share of itself, wherever it is well above the noise."""
        wider = copy.copy(self)
        wider._stretch = stretch
        return wider

    def allowing(self, allowance: Allowance) -> Self:
        careful = copy.copy(self)
        careful.allowance = allowance
        return careful

    def with_lineup(self, running: Flags) -> Self:
        """What has been learned, with no allowances."""
        surrogate = type(self)(self.problem.with_lineup(running), self.training, self.correction, self._shape)
        return surrogate.widened(self._stretch)

    def for_recovery(self) -> Self:
        """For weighing the chance that a broken limit is met, where `linearize` weighs that of breaking one."""
        return self

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Mean and standard deviation, each (points, rows); NaN where the model does not solve."""
        return self.predict_under(self._space.conditions(x))

    def predict_under(self, conditions: Array, when: Moments | None = None) -> tuple[Array, Array]:
        """By default, for the time in which the next setpoint will stand."""
        return self._finished(
            *self.rows(conditions, *self.targets_under(conditions, when)), is_allowed_for=when is None
        )

    def targets_under(self, conditions: Array, when: Moments | None = None) -> tuple[Array, Array, Array]:
        """The model's quantities, and the mean and deviation of the targets."""
        nominal, correction = self.problem.nominal.values(conditions), self.correction
        model = correction.warp(nominal[:, self._targets])
        mean, sd = correction.predict(self._space.features(conditions), model, when)
        return nominal, mean, self._widened(sd)[0]

    def joint(self, x: Array, first: int) -> Joint:
        return self.joint_under(self._space.conditions(x), first)

    def joint_under(self, conditions: Array, first: int) -> Joint:
        correction = self.correction
        nominal, features = self.problem.nominal.values(conditions), self._space.features(conditions)
        model = correction.warp(nominal[:, self._targets])
        mean, sd, covariance = correction.joint(features, model, first)
        wide = self._widened(sd)[0]
        widening = (wide / sd).T
        covariance *= widening[:, :first, None]
        covariance *= widening[:, None]
        rows = self._finished(*self.rows(conditions, nominal, mean, wide), is_allowed_for=True)
        parts = (*rows, self.by_targets(conditions, mean), np.square(wide.T), covariance)
        is_solved = ~np.isnan(rows[0][:, 0])
        return Joint(is_solved, *(parts if is_solved.all() else (np.nan_to_num(p, posinf=0, neginf=0) for p in parts)))

    def restlessness(self, x: Array) -> Array:
        """Each row's variance of its change at x from one measurement to the next."""
        conditions, correction = self._space.conditions(np.array([x, x])), self.correction
        model = correction.warp(self.problem.nominal.values(conditions[:1])[:, self._targets]).repeat(2, axis=0)
        features, when = self._space.features(conditions), self.problem.clock.ahead(np.arange(2.0), model.shape[1])
        change = np.array([1.0, -1.0])
        variance = np.maximum(correction.covariance(features, model, when) @ change @ change, 0)
        level = correction.warp(self.problem.latest_readings)
        return np.nan_to_num(np.square(self.by_targets(conditions[:1], level[None])[0]) @ variance)

    def _finished(self, mean: Array, sd: Array, *, is_allowed_for: bool) -> tuple[Array, Array]:
        if is_allowed_for:
            mean, sd = mean + self.allowance.shift, np.sqrt(sd * sd + self.allowance.variance)
        return self.problem.statement.without_rounding(mean), sd

    def linearize(self, x: Array) -> Local:
        local = self._linearize(x)
        sd = np.sqrt(local.sd * local.sd + self.allowance.variance)
        sd_gradient = local.sd_gradient * (local.sd / (sd + 1e-300))[:, None]
        return Local(local.mean + self.allowance.shift, sd, local.mean_gradient, sd_gradient)

    @abstractmethod
    def rows(self, conditions: Array, nominal: Array, target_mean: Array, target_sd: Array) -> tuple[Array, Array]:
        """Each row's mean and deviation at some points, given the model's quantities and the targets there."""

    @abstractmethod
    def difference(self, a: Array, b: Array) -> tuple[Array, Array]:
        """Mean and deviation of each row at a minus the same at b. What their errors have in common cancels."""

    @abstractmethod
    def by_targets(self, conditions: Array, target_mean: Array) -> Array:
        """(points, rows, targets): the slopes of the rows."""

    @abstractmethod
    def _linearize(self, x: Array) -> Local: ...

    def _widened(self, sd: Array) -> tuple[Array, Array]:
        """The deviation, and its slope by the one given."""
        novelty = sd * sd / (sd * sd + (constants.FAR_FROM_DATA * self.target_noise) ** 2 + 1e-300)
        return sd * (1 + self._stretch * novelty), 1 + self._stretch * novelty * (3 - 2 * novelty)

    def _linearize_targets(self, x: Array, model: Array, gradient: Array) -> tuple[Array, Array, Array, Array]:
        features = np.concatenate([x, self._space.context])
        mean, sd, mean_gradient, sd_gradient = self.correction.linearize(features, model, gradient)
        sd, slope = self._widened(sd)
        return mean, sd, mean_gradient[:, : len(x)], sd_gradient[:, : len(x)] * slope[:, None]


class OutputSurrogate(Surrogate):
    """The targets are outputs, which the rows' expressions combine."""

    def __init__(self, problem: Problem, training: Observations, correction: Correction, shape: ModelShape) -> None:
        super().__init__(problem, training, correction, shape)
        self._propagation, self._count = propagation_of(problem.plant), len(problem.statement.rows)
        self._conditions_by_x = np.eye(problem.statement.conditions.size)[:, self._space.free] * self._space.span
        self._turns = np.full(self._count, np.inf)

    @cached_property
    def _settings(self) -> Array:
        """The knees, and as reaches the back-offs that the accepted risk asks for."""
        reach = np.maximum(-stdtrit(self.freedom, self.problem.limits.risk), 1.0)
        return np.concatenate([self.correction.warp.knee_in_use, reach])

    @cached_property
    def _near_operating_point(self) -> Array:
        """Each row's noise, and its change across the inputs' range."""
        space, correction = self._space, self.correction
        # With every unit running, so that a row has a scale whichever do.
        conditions = space.conditions(np.clip(self.problem.last_center, 0, 1)[None])
        stopped = np.flatnonzero(space.statement.units.may_stop & ~space.running)
        conditions[0, stopped] = space.statement.units.least[stopped]
        level, short = correction.warp(self.problem.latest_readings), 0.01
        settings = np.concatenate([correction.warp.knee_in_use, np.ones(self._count), np.full(self._count, np.inf)])
        noisy, _ = self._propagation.linearize(np.concatenate([conditions[0], level, self.target_noise, settings]))
        spread = short * correction.scaling.steepness
        moved, jacobian = self._propagation.linearize(np.concatenate([conditions[0], level, spread, settings]))
        direct = np.linalg.norm(jacobian[: self._count, : conditions.shape[1]] @ self._conditions_by_x, axis=1)
        steepness = np.hypot(np.nan_to_num(direct, posinf=0), moved[self._count :] / short)
        return np.array([np.nan_to_num(noisy[self._count :]), np.where(steepness > 1e-130, steepness, 1.0)])

    @property
    def noise(self) -> Array:
        return self._near_operating_point[0]

    @property
    def steepness(self) -> Array:
        return self._near_operating_point[1]

    def for_recovery(self) -> Self:
        hopeful = copy.copy(self)
        hopeful._turns = -self.allowance.shift
        return hopeful

    def rows(self, conditions: Array, nominal: Array, target_mean: Array, target_sd: Array) -> tuple[Array, Array]:
        settings = np.tile(np.concatenate([self._settings, -self.allowance.shift]), (len(conditions), 1))
        table = self._propagation.values(np.concatenate([conditions, target_mean, target_sd, settings], axis=1))
        if self.problem.statement.has_own_outputs:
            table = self._far_from_resting_limits(conditions, table)
        table[~np.isfinite(table.sum(axis=1) + nominal[:, 0])] = np.nan
        return table[:, : self._count], table[:, self._count :]

    def _far_from_resting_limits(self, conditions: Array, table: Array) -> Array:
        """`table` is the rows' means and then their deviations."""
        far = np.concatenate([-constants.RESTING_MARGIN * self.steepness, 1e-9 * self.steepness])
        return np.where(np.tile(self.problem.statement.resting_rows(conditions), 2), far, table)

    def difference(self, a: Array, b: Array) -> tuple[Array, Array]:
        conditions, correction = self._space.conditions(np.array([a, b])), self.correction
        nominal, features = self.problem.nominal.values(conditions), self._space.features(conditions)
        model = correction.warp(nominal[:, self._targets])
        means, spread = correction.difference(features, model)
        mean, sd = self.rows(conditions, nominal, means, np.array([spread, spread]))
        return mean[0] - mean[1], sd.mean(axis=0)

    def by_targets(self, conditions: Array, target_mean: Array) -> Array:
        knees = np.broadcast_to(self.correction.warp.knee_in_use, target_mean.shape)
        slopes = self._propagation.slopes(np.hstack([conditions, target_mean, knees]))
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _linearize(self, x: Array) -> Local:
        conditions, warp, count = self._space.conditions(x[None]), self.correction.warp, self._count
        nominal, gradient = self.problem.nominal.linearize(conditions)
        model, gradient = nominal[self._targets], gradient[self._targets]
        if not warp.is_plain:
            model, gradient = warp(model), gradient / warp.stretch(model)[:, None]
        mean, sd, mean_gradient, sd_gradient = self._linearize_targets(x, model, gradient)
        argument = np.concatenate([conditions[0], mean, sd, self._settings, self._turns])
        values, jacobian = self._propagation.linearize(argument)
        if not np.isfinite(jacobian.sum()):
            argument[: conditions.shape[1]] = self.problem.nominal.nudged(conditions)[0]
            jacobian = np.nan_to_num(self._propagation.linearize(argument)[1], posinf=0, neginf=0)
        if self.problem.statement.has_own_outputs:
            values = self._far_from_resting_limits(conditions[0], values)
            jacobian[np.tile(self.problem.statement.resting_rows(conditions[0]), 2)] = 0
        if not np.isfinite(values.sum() + nominal[0]):
            values = values * np.nan
        gradients = jacobian @ np.concatenate([self._conditions_by_x, mean_gradient, sd_gradient])
        return Local(values[:count], values[count:], gradients[:count], gradients[count:])
