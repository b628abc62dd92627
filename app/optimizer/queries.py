"""Questions about a plant that change nothing: what if it ran elsewhere, and how well is it understood."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.optimizer.learning import Learner
from app.optimizer.memory import Memory
from app.optimizer.probing import needs_probe
from app.optimizer.problem import Problem
from app.optimizer.records import (
    Diagnostics,
    FunctionDiagnostics,
    Measurement,
    NoStartError,
    Prediction,
    PredictionError,
    Situation,
    State,
)
from app.optimizer.reporting import gain_since_start, predictions
from app.optimizer.risk import RiskBudget
from app.optimizer.screening import Screening
from app.optimizer.surrogate import Surrogate
from app.plant.definition import PlantDefinition
from app.plant.fields import Value
from app.plant.layout import Array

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
    surrogate = _surrogate(definition, Memory.model_validate(state), measurements, situation)
    if surrogate is None:
        return [None] * len(points)
    space, budget = surrogate.problem.space, RiskBudget(surrogate)
    inputs = space.statement.inputs.table(points)
    inputs = np.where(np.isnan(inputs), space.unscale(surrogate.problem.position), inputs)
    conditions = np.hstack([inputs, np.tile(space.disturbances, (len(inputs), 1))])
    answers = []
    for first in range(0, len(points), POINTS_AT_ONCE):
        answers += predictions(surrogate, budget, *surrogate.predict_under(conditions[first : first + POINTS_AT_ONCE]))
    return answers


@np.errstate(all="ignore")
def diagnose(
    definition: PlantDefinition, state: State, measurements: Sequence[Measurement], situation: Situation | None = None
) -> Diagnostics:
    memory = Memory.model_validate(state)
    surrogate = _surrogate(definition, memory, measurements, situation)
    if surrogate is None:
        return Diagnostics(measurements_used=0)
    problem, gain = surrogate.problem, gain_since_start(surrogate)
    closeness = surrogate.predict(problem.position[None])[0][0, problem.learned] / surrogate.noise[problem.learned]
    benefit = _model_benefit(surrogate, memory)
    reports: dict[str | None, FunctionDiagnostics] = {}
    # A vector or two-sided constraint is reported by its tightest element, which comes last.
    for index in np.argsort(closeness).tolist():
        row = problem.learned[index]
        sign = problem.statement.sign if row == 0 else -1.0
        reports[problem.statement.rows[row].constraint] = FunctionDiagnostics(
            noise=surrogate.noise[row],
            recent_errors=[
                PredictionError(measurement_id=seen.id, error=sign * error, z=sign * error / seen.sds[index])
                for seen in memory.errors
                if (error := seen.errors[index]) is not None
            ],
            model_benefit=None if benefit is None else benefit[index],
        )
    return Diagnostics(
        measurements_used=int(surrogate.training.count.max(axis=1, initial=1).sum()),
        objective=reports.get(None),
        constraints={name: reports[name] for name in definition.constraints if name in reports},
        gain_since_start=gain,
    )


def _surrogate(
    definition: PlantDefinition, memory: Memory, measurements: Sequence[Measurement], situation: Situation | None
) -> Surrogate | None:
    try:
        problem = Problem(definition, memory, measurements, situation or Situation())
    except NoStartError:
        return None
    if (
        not len(problem.space.columns)
        or not len(problem.observations)
        or np.isnan(problem.observations.values).all(axis=0).any()
    ):
        return None
    has_news = any(m.id > memory.last_seen for m in measurements)
    return Screening(problem, memory, _learner(problem, memory)).learn(refit=has_news)


def _learner(problem: Problem, memory: Memory) -> Learner:
    with_prior = needs_probe(problem, memory) or problem.tuning.fit == "priors"
    return Learner(problem, problem.last_center, np.random.default_rng(0), with_prior=with_prior)


def _model_benefit(surrogate: Surrogate, memory: Memory) -> Array | None:
    """Compares leave-one-out errors with those of GPs that never saw the model."""
    problem = surrogate.problem
    if problem.nominal.model is None or len(surrogate.training) < 3:
        return None
    problem.observe(memory, use_model=False)
    alone = _learner(problem, memory).learn(problem.observations.without(memory.flagged), None)
    return 1 - _leave_one_out_error(surrogate) / np.maximum(_leave_one_out_error(alone), 1e-300)


def _leave_one_out_error(surrogate: Surrogate) -> Array:
    squares = np.square(surrogate.factors.leave_one_out()[0]).sum(axis=1)
    return surrogate.scaling.unit * np.sqrt(squares / np.maximum(surrogate.factors.data.observed.sum(axis=1), 1))
