"""Where each output is heading, and how it answers a step in each input and disturbance."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from app.optimizer.explaining import constants
from app.optimizer.learning.dynamics.forecast import forecast_targets
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.paths import AGES, to_come
from app.optimizer.records import (
    Dynamics,
    Estimate,
    OutputDynamics,
    PastEstimate,
    ResponsePoint,
    SettlingTime,
    StepResponse,
)
from app.plant.fields import Value
from app.plant.layout import Array
from app.plant.paths import STEPS_TO_SETTLE


def dynamics(
    surrogate: Surrogate, setpoint: Mapping[str, Value] | None, settling_time: SettlingTime | None, with_responses: bool
) -> Dynamics:
    problem = surrogate.problem
    if not problem.is_on_the_move or not problem.targets.are_outputs or np.isnan(problem.clock.now):
        return Dynamics()
    space, step = problem.space, problem.definition.steady_state.step
    inputs = None if setpoint is None else space.inputs_of(setpoint, space.position)
    conditions = space.conditions((problem.position if inputs is None else space.reached_by(inputs))[None])
    length = constants.SETTLING_TIMES_SHOWN * max(STEPS_TO_SETTLE, settling_time.shown / step if settling_time else 0)
    ahead = np.unique(np.linspace(1, length, constants.POINTS_AHEAD).round())
    mean, sd = _heading(surrogate, conditions, ahead)
    times = [datetime.fromtimestamp(problem.clock.now + each * step, UTC) for each in ahead.tolist()]
    can_step = ~space.is_a_flag & ~np.isin(space.columns, np.flatnonzero(~space.running)) & with_responses
    responses = {
        problem.statement.conditions.labels[space.columns[feature]]: _response(surrogate, conditions, feature, length)
        for feature in np.flatnonzero(can_step).tolist()
    }

    outputs = {}
    for target, name in enumerate(problem.targets.names):
        if np.isfinite(mean[:, target] + sd[:, target]).all() and not problem.resting_targets[target]:
            way = zip(times, mean[:, target], sd[:, target], strict=False)
            outputs[name] = OutputDynamics(
                heading=[PastEstimate(time=time, mean=value, sd=spread) for time, value, spread in way],
                at_rest=Estimate(mean=mean[-1, target], sd=sd[-1, target]),
                responses={label: found for label, each in responses.items() if (found := each[target])},
            )
    return Dynamics(settling_time=settling_time, outputs=outputs)


def _heading(surrogate: Surrogate, conditions: Array, ahead: Array) -> tuple[Array, Array]:
    """(times and then rest, targets), in their own units."""
    problem, warp = surrogate.problem, surrogate.correction.warp
    steps = problem.paths.continued(conditions - problem.latest_conditions, np.append(ahead, np.inf))[0]
    steps[-1] = 0
    when = problem.clock.ahead(np.append(ahead, ahead[-1]), len(problem.targets))
    _, mean, sd = forecast_targets(surrogate, conditions.repeat(len(steps), axis=0), steps, when)
    return warp.undo(mean), sd * warp.stretch(warp.undo(mean))


def _response(surrogate: Surrogate, conditions: Array, feature: int, length: float) -> list[StepResponse | None]:
    """For each target; None where the model does not solve."""
    problem, correction, space = surrogate.problem, surrogate.correction, surrogate.problem.space
    before, shown = space.features(conditions), np.flatnonzero(length >= AGES)
    size = constants.STEP_SHOWN * (-1 if before[0, feature] + constants.STEP_SHOWN > 1 else 1)
    # The points are the rest before, each age, and the rest after.
    steps = np.zeros((len(shown) + 2, before.shape[1], len(AGES)))
    steps[1 + shown, feature, shown] = size
    features = before - steps @ to_come(AGES, problem.settling)
    features[1:, feature] += size
    model = correction.warp(problem.nominal.values(space.conditions_at(features))[:, problem.targets.index])
    when = replace(problem.clock.ahead(np.ones(len(steps)), len(problem.targets)), steps=steps)
    values = correction.warp.undo(correction.predict(features, model, when)[0])
    sds = np.sqrt(correction.variance_against_the_first(features, model, when)) * correction.warp.stretch(values)
    seconds = AGES[shown] * problem.definition.steady_state.step

    def of_target(change: Array, sd: Array) -> StepResponse:
        way = [ResponsePoint(seconds=s, mean=m, sd=d) for s, m, d in zip(seconds, change[1:], sd[1:], strict=False)]
        return StepResponse(step=size * space.unit[feature], way=way, at_rest=Estimate(mean=change[-1], sd=sd[-1]))

    pairs = zip((values - values[0]).T, sds.T, strict=True)
    return [of_target(change, sd) if np.isfinite(change + sd).all() else None for change, sd in pairs]
