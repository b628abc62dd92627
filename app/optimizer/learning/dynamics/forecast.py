"""Where the plant is heading, and by which way. Ages and times ahead are as in `problem.paths`."""

from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.paths import AGES, to_come
from app.plant.layout import Array


def forecast_targets(
    surrogate: Surrogate, conditions: Array, steps: Array, when: Moments
) -> tuple[Array, Array, Array]:
    """The model's quantities, and the targets' mean and deviation, after these steps (p, c, AGES) to `conditions`."""
    problem = surrogate.problem
    felt = conditions - steps @ to_come(AGES, problem.settling)
    return surrogate.targets_under(felt, replace(when, steps=problem.space.scaled_steps(steps)))


def on_the_way(surrogate: Surrogate, x: Array, ahead: Array) -> tuple[Array, Array]:
    """The rows' mean and deviation (points, times, rows) if the plant goes to x now, with its allowances.

    Later moves can answer a drift, so each time has only that of the next setpoint's stand.
    """
    problem = surrogate.problem
    conditions = problem.space.conditions(x)
    steps = problem.paths.continued(conditions - problem.latest_conditions, ahead)
    conditions = conditions.repeat(len(ahead), axis=0)
    targets = forecast_targets(
        surrogate, conditions, np.concatenate(list(steps)), surrogate.correction.posterior.outlook
    )
    mean, sd = (table.reshape(len(x), len(ahead), -1) for table in surrogate.rows(conditions, *targets))
    allowance = surrogate.allowance
    return mean + allowance.shift - allowance.lead - allowance.room, np.sqrt(sd * sd + allowance.variance)


@dataclass(frozen=True)
class Responses:
    """To a step in each of d features, at one point."""

    gains: Array  # (d, quantities): the change at rest
    to_come: Array  # (d, AGES, quantities): the part of it that is still to come

    @classmethod
    def of_targets(cls, surrogate: Surrogate, here: Array) -> "Responses":
        """`here` is one point (1, conditions)."""
        return cls._at(surrogate, here)[0]

    @classmethod
    def of_rows(cls, surrogate: Surrogate, here: Array) -> "Responses":
        of_targets, gains, slopes = cls._at(surrogate, here)
        return cls(gains, of_targets.to_come @ slopes.T)

    @classmethod
    def _at(cls, surrogate: Surrogate, here: Array) -> tuple["Responses", Array, Array]:
        """The targets' responses; the rows' gains, in which an input may also count directly; and their slopes."""
        space, correction = surrogate.problem.space, surrogate.correction
        features, count = space.features(here), len(space.columns)
        trial = constants.TRIAL_STEP * np.where(features[0] > 0.5, -1.0, 1.0)
        conditions = space.conditions_at(np.vstack([features, features + np.diag(trial)]))
        nominal, mean, sd = surrogate.targets_under(conditions)
        gains, of_rows = (
            np.nan_to_num((table[1:] - table[0]) / trial[:, None])
            for table in (mean, surrogate.rows(conditions, nominal, mean, sd)[0])
        )

        units = np.eye(count * len(AGES)).reshape(-1, count, len(AGES))
        model = correction.warp(nominal[:1, surrogate.problem.targets.index]).repeat(len(units), axis=0)
        when = replace(correction.posterior.outlook, steps=units)
        early = correction.predict(features.repeat(len(units), axis=0), model, when)[0] - mean[0]
        left = gains[:, None] * to_come(AGES, surrogate.problem.settling)[:, None]
        left -= np.nan_to_num(early).reshape(left.shape)
        return cls(gains, left), of_rows, surrogate.by_targets(here, mean[:1])[0]

    def arrived(self, inputs: int, ages: Array) -> Array:
        """(ages, quantities): the share that has come of the move which changes each quantity most."""
        gains = self.gains[:inputs]
        left = np.einsum("iq,iaq->aq", gains, self.to_come[:inputs]) / (np.square(gains).sum(axis=0) + 1e-300)
        shares = [np.interp(ages, AGES, 1 - each, left=0.0) for each in left.T]
        return np.clip(np.transpose(shares), *constants.ARRIVED_RANGE)
