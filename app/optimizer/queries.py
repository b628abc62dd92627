"""Questions about a plant that change nothing: what if it ran elsewhere, and how well is it understood."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.optimizer.explaining.diagnostics import before_any_data, diagnostics
from app.optimizer.explaining.predictions import predictions
from app.optimizer.explaining.responses import dynamics
from app.optimizer.explaining.settling import settling_time
from app.optimizer.memory import Memory
from app.optimizer.records import (
    BestPoint,
    Diagnostics,
    Dynamics,
    Measurement,
    NoStartError,
    Prediction,
    Situation,
    State,
)
from app.optimizer.search.budget import RiskBudget
from app.optimizer.understanding import Understanding, pose, understand
from app.optimizer.valuing.best import best_point
from app.plant.definition import PlantDefinition
from app.plant.fields import Value

POINTS_AT_ONCE = 256


@np.errstate(all="ignore")
def predict(
    definition: PlantDefinition,
    state: State,
    measurements: Sequence[Measurement],
    points: Sequence[Mapping[str, Value]],
    situation: Situation | None = None,
) -> list[Prediction | None]:
    """None for a point where the model does not solve, and for all while some row has never been measured."""
    understood = _understand(definition, state, measurements, situation)
    if understood is None:
        return [None] * len(points)
    surrogate = understood.surrogate
    space, budget = surrogate.problem.space, RiskBudget(surrogate)
    inputs = space.statement.units.zeroed(space.statement.inputs.table(points))
    inputs = np.where(np.isnan(inputs), space.unscale(surrogate.problem.position), inputs)
    conditions = np.hstack([inputs, np.tile(space.disturbances, (len(inputs), 1))])
    answers = []
    for first in range(0, len(points), POINTS_AT_ONCE):
        answers += predictions(surrogate, budget, conditions[first : first + POINTS_AT_ONCE])
    return answers


@np.errstate(all="ignore")
def diagnose(
    definition: PlantDefinition, state: State, measurements: Sequence[Measurement], situation: Situation | None = None
) -> Diagnostics:
    understood = _understand(definition, state, measurements, situation)
    if understood is None:
        return before_any_data(definition)
    found = diagnostics(understood.surrogate, understood.verdict)
    return found.model_copy(update={"settling_time": settling_time(understood.fit, definition.steady_state)})


@np.errstate(all="ignore")
def find_dynamics(
    definition: PlantDefinition,
    state: State,
    measurements: Sequence[Measurement],
    situation: Situation,
    with_responses: bool,
) -> Dynamics:
    understood = _understand(definition, state, measurements, situation)
    if understood is None:
        return Dynamics()
    settling = settling_time(understood.fit, definition.steady_state)
    return dynamics(understood.surrogate, situation.standing, settling, with_responses)


@np.errstate(all="ignore")
def find_best(
    definition: PlantDefinition, state: State, measurements: Sequence[Measurement], situation: Situation | None = None
) -> BestPoint | None:
    """Always from a fresh fit, so that the answers for two definitions differ by the definitions alone."""
    understood = _understand(definition, {**state, "problem": "", "terms": None}, measurements, situation)
    if understood is None or not understood.surrogate.problem.space.size:
        return None
    return best_point(understood.surrogate, understood.verdict)


def _understand(
    definition: PlantDefinition, state: State, measurements: Sequence[Measurement], situation: Situation | None
) -> Understanding | None:
    try:
        problem, _, memory = pose(definition, Memory.read(state), measurements, situation or Situation())
    except NoStartError:
        return None
    observations = problem.observations
    if not len(problem.space.columns) or not len(observations) or problem.targets.lack_a_reading(observations.values):
        return None
    has_news = any(m.id > memory.ledger.last_seen for m in measurements)
    return understand(problem, memory, np.random.default_rng(0), may_refit=has_news)
