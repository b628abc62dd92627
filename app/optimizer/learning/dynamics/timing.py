"""The settling time that the learned responses show, and whether it contradicts the stated one."""

from dataclasses import replace

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.dynamics.forecast import Responses
from app.optimizer.learning.fit import Fit
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.paths import AGES, to_come
from app.plant.layout import Array
from app.plant.paths import TIME_CONSTANTS


def with_the_settling_shown(fit: Fit, surrogate: Surrogate) -> Fit:
    timing, steps = surrogate.problem.definition.steady_state, _steps_to_settle(surrogate)
    if steps is None:
        return fit
    shortest, shown, longest = (steps * timing.step).tolist()
    before = fit.settling_shown or shown
    shown = before * (shown / before) ** constants.SHOWN_PACE
    # Once said, it stands until the two are clearly alike again.
    was_said = fit.contradicted == timing.settling
    is_far = abs(np.log(shown / timing.settling)) > np.log(constants.CONTRADICTING[was_said])
    is_sure = was_said or not shortest / constants.SURELY_OFF < timing.settling < longest * constants.SURELY_OFF
    return fit.but(settling_shown=shown, contradicted=timing.settling if is_far and is_sure else None)


def _steps_to_settle(surrogate: Surrogate) -> Array | None:
    """At least, most likely, and at most: for the slowest output. What is lost in its noise counts as over.

    The last few per cent of a response cannot be told from a drift. So this is the settling time of the plain lag that
    is mostly over at the same moment.
    """
    problem = surrogate.problem
    if len(problem.observations) < constants.READINGS_TO_SHOW:
        return None
    here = problem.space.conditions(problem.position[None])
    responses = Responses.of_targets(surrogate, here)
    # Only what has changed within a settling time says anything of it.
    shaken = np.square(surrogate.training.steps @ to_come(AGES, 2 * problem.settling)).mean(axis=0)

    def overall(table: Array) -> Array:
        return np.sqrt(np.einsum("i,i...->...", shaken, np.square(table)))

    sizes = np.maximum(overall(responses.gains), overall(responses.gains[:, None] - responses.to_come).max(axis=0))
    if not (sizes > constants.CLEAR_RESPONSE * surrogate.target_noise).any():
        return None
    sizes = np.maximum(sizes, constants.CLEAR_RESPONSE * surrogate.target_noise)
    doubt, times = _doubt(surrogate, here), []
    for deviations in constants.SHOWN_DEVIATIONS:
        left = overall(np.maximum(np.abs(responses.to_come) + deviations * doubt, 0)) / sizes
        slowest = np.maximum.accumulate(left[::-1].max(axis=1))
        times.append(np.interp(constants.MOSTLY_OVER, slowest, AGES[::-1]))
    return np.array(times) * TIME_CONSTANTS / -np.log(constants.MOSTLY_OVER)


def _doubt(surrogate: Surrogate, here: Array) -> Array:
    """(features, AGES, targets): the deviation of what is still to come of a step."""
    problem, correction = surrogate.problem, surrogate.correction
    points, count = 1 + len(AGES), len(problem.space.columns)
    features = problem.space.features(here).repeat(points, axis=0)
    model = correction.warp(problem.nominal.values(here)[:, problem.targets.index]).repeat(points, axis=0)
    now, variances = problem.clock.ahead(np.ones(points), len(problem.targets)), []
    for feature in range(count):
        steps = np.zeros((points, count, len(AGES)))
        steps[1:, feature] = np.eye(len(AGES))
        variances.append(correction.variance_against_the_first(features, model, replace(now, steps=steps))[1:])
    return np.sqrt(np.nan_to_num(variances))
