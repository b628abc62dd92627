"""Predictions in the user's names, units and sign."""

import numpy as np

from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.records import ConstraintPrediction, Estimate, Margin, Prediction
from app.optimizer.search.budget import RiskBudget
from app.plant.layout import Array
from app.plant.switching.lineups import nearest_allowed


def predictions(surrogate: Surrogate, budget: RiskBudget, conditions: Array) -> list[Prediction | None]:
    """One for each point; None where the model does not solve."""
    statement = surrogate.problem.statement
    mean, sd = surrogate.predict_under(conditions)
    rows = {name: statement.rows_of(name) for name in surrogate.problem.definition.constraints}
    noise = surrogate.noise.tolist()
    probability, is_resting = budget.violation_probability(mean, sd), statement.resting_rows(conditions)
    mean, sd = mean * surrogate.allowance.share, sd * surrogate.allowance.share
    is_solved = np.isfinite((mean + sd).sum(axis=1))
    mean[is_resting] = np.nan
    return [
        Prediction(
            objective=Estimate(mean=statement.sign * means[0], sd=sds[0]),
            constraints={name: _constraint(indexes, means, sds, chances, noise) for name, indexes in rows.items()},
        )
        if solved
        else None
        for means, sds, chances, solved in zip(mean.tolist(), sd.tolist(), probability.tolist(), is_solved, strict=True)
    ]


def gain_since_start(surrogate: Surrogate) -> Estimate | None:
    """Both points are judged on the plant as it is now, so a change of price or feed is not claimed as a gain."""
    problem = surrogate.problem
    if len(problem.statement.units):
        return _gain_between_lineups(surrogate)
    mean, sd = surrogate.difference(problem.origin, problem.position)
    return None if np.isnan(mean[0]) else Estimate(mean=mean[0], sd=sd[0])


def _gain_between_lineups(surrogate: Surrogate) -> Estimate | None:
    """The demand has seldom stayed as it was, so both points are first brought to meet it."""
    problem, disturbances = surrogate.problem, surrogate.problem.space.disturbances
    here = problem.origin_inputs if problem.space.position is None else problem.space.position
    points = [nearest_allowed(problem.statement, disturbances, inputs) for inputs in (problem.origin_inputs, here)]
    joint = surrogate.joint_under(np.hstack([points, [disturbances] * 2]), 1)
    gain = Estimate(mean=joint.mean[0, 0] - joint.mean[1, 0], sd=joint.doubt_of_cost_against(0)[1])
    return gain if joint.is_solved.all() else None


def _constraint(
    rows: list[int], means: list[float], sds: list[float], chances: list[float], noise: list[float]
) -> ConstraintPrediction:
    """A row that rests has NaN for its mean."""
    margins = [
        Margin(margin=0, sd=0, violation_probability=0, resting=True)
        if np.isnan(means[row])
        else Margin(margin=0.0 - means[row], sd=sds[row], violation_probability=chances[row], noise=noise[row])
        for row in rows
    ]
    tightest = max(margins, key=lambda margin: (not margin.resting, margin.violation_probability, -margin.margin))
    return ConstraintPrediction(**tightest.model_dump(), elements=margins if len(margins) > 1 else None)
