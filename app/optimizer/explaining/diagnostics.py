"""How well a plant is understood."""

import numpy as np

from app.optimizer.explaining import constants
from app.optimizer.explaining.parameters import parameter_diagnostics
from app.optimizer.explaining.predictions import gain_since_start
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.fit import Fit
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.paper.variants import technique_for
from app.optimizer.problem.nominal import Parameters
from app.optimizer.records import Diagnostics, FunctionDiagnostics, PredictionError
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement


def diagnostics(surrogate: Surrogate, verdict: Verdict) -> Diagnostics:
    problem, gain = surrogate.problem, gain_since_start(surrogate)
    closeness = surrogate.predict(problem.position[None])[0][0, problem.learned] / surrogate.noise[problem.learned]
    benefit = _model_benefit(surrogate, verdict)
    reports: dict[str | None, FunctionDiagnostics] = {}
    # A vector or two-sided constraint is reported by its tightest element, which comes last.
    for index in np.argsort(closeness).tolist():
        row = problem.learned[index]
        sign = problem.statement.sign if row == 0 else -1.0
        reports[problem.statement.rows[row].constraint] = FunctionDiagnostics(
            noise=surrogate.noise[row],
            recent_errors=[
                PredictionError(
                    measurement_id=seen.id,
                    error=sign * error,
                    z=sign * error / np.hypot(seen.sds[index], surrogate.noise[row]),
                )
                for seen in verdict.belief.errors[-constants.ERRORS_SHOWN :]
                if (error := seen.errors[index]) is not None
            ],
            model_benefit=None if benefit is None else benefit[index],
        )
    return Diagnostics(
        measurements_used=int(surrogate.training.count.max(axis=1, initial=1).sum()),
        objective=reports.get(None),
        constraints={name: reports[name] for name in problem.definition.constraints if name in reports},
        gain_since_start=gain,
        parameters=parameter_diagnostics(problem.statement, problem.nominal.parameters),
    )


def before_any_data(definition: PlantDefinition) -> Diagnostics:
    statement = Statement(definition)
    stated = parameter_diagnostics(statement, Parameters.stated(statement.prior))
    return Diagnostics(measurements_used=0, parameters=stated)


def _model_benefit(surrogate: Surrogate, verdict: Verdict) -> Array | None:
    """Compares leave-one-out errors with those of GPs that never saw the model."""
    problem = surrogate.problem
    if problem.nominal.model is None or len(surrogate.training) < 3:
        return None
    blind = problem.without_model()
    trusted = verdict.for_the_model_of(blind).trusted
    learner = Learner(blind, trusted, Fit(), np.random.default_rng(0), technique_for(problem.tuning))
    return 1 - _leave_one_out_error(surrogate) / np.maximum(_leave_one_out_error(learner.learn(trusted, {})), 1e-300)


def _leave_one_out_error(surrogate: Surrogate) -> Array:
    """For each learned row, at the operating point."""
    problem, correction = surrogate.problem, surrogate.correction
    squares = np.square(correction.factors.leave_one_out()[0]).sum(axis=1)
    error = correction.scaling.unit * np.sqrt(squares / np.maximum(correction.factors.data.observed.sum(axis=1), 1))
    conditions, level = problem.space.conditions(problem.position[None]), correction.warp(problem.latest_readings)
    sd = surrogate.rows(conditions, problem.nominal.values(conditions), level[None], error[None])[1]
    return np.nan_to_num(sd[0, problem.learned])
