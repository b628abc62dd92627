"""The settling time that the learned responses show, and whether it contradicts the stated one."""

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.dynamics.forecast import Responses
from app.optimizer.learning.fit import Fit
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.constants import TIME_CONSTANTS
from app.optimizer.problem.paths import AGES, to_come
from app.optimizer.records import Finding
from app.plant.signals import SteadyStateSettings, duration


def with_the_settling_shown(fit: Fit, surrogate: Surrogate) -> Fit:
    timing, shown = surrogate.problem.definition.steady_state, _steps_to_settle(surrogate)
    if shown is None:
        return fit
    seconds = shown * timing.step
    before = fit.settling_shown or seconds
    seconds = before * (seconds / before) ** constants.SHOWN_PACE
    # Once said, it stands until the two are clearly alike again.
    factor = constants.CONTRADICTING[fit.contradicted == timing.settling]
    is_contradicted = abs(np.log(seconds / timing.settling)) > np.log(factor)
    return fit.but(settling_shown=float(seconds), contradicted=timing.settling if is_contradicted else None)


def _steps_to_settle(surrogate: Surrogate) -> float | None:
    """Of the slowest output whose responses stand out of its noise.

    The last few per cent of a response cannot be told from a drift. So this is the settling time of the plain lag that
    is mostly over at the same moment.
    """
    problem = surrogate.problem
    if len(problem.observations) < constants.READINGS_TO_SHOW:
        return None
    responses = Responses.of_targets(surrogate, problem.space.conditions(problem.position[None]))
    # Only what has changed within a settling time says anything of it.
    shaken = np.square(surrogate.training.steps @ to_come(AGES, 2 * problem.settling)).mean(axis=0)
    left = np.sqrt(np.einsum("i,iam->am", shaken, np.square(responses.to_come)))
    reached = np.sqrt(np.einsum("i,iam->am", shaken, np.square(responses.gains[:, None] - responses.to_come)))
    sizes = np.maximum(np.sqrt(shaken @ np.square(responses.gains)), reached.max(axis=0))
    is_clear = sizes > constants.CLEAR_RESPONSE * surrogate.target_noise
    if not is_clear.any():
        return None
    slowest = np.maximum.accumulate((left / sizes)[::-1, is_clear].max(axis=1))
    mostly_over = np.interp(constants.MOSTLY_OVER, slowest, AGES[::-1])
    return float(mostly_over * TIME_CONSTANTS / -np.log(constants.MOSTLY_OVER))


def contradiction(fit: Fit, timing: SteadyStateSettings) -> list[Finding]:
    if fit.settling_shown is None or fit.contradicted != timing.settling or not timing.uses_transients:
        return []
    better = float(f"{fit.settling_shown:.2g}")
    message = (
        f"The readings show a settling time of about {duration(better)}, and {duration(timing.settling)} is stated. "
        f"Set steady_state.settling_time to {duration(better)}."
    )
    return [Finding(kind="settling_time_wrong", message=message, value=better)]
