"""Predictions in the user's names, units and sign."""

import numpy as np

from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.records import ConstraintPrediction, Estimate, Margin, Prediction
from app.optimizer.search.budget import RiskBudget
from app.plant.layout import Array


def predictions(surrogate: Surrogate, budget: RiskBudget, mean: Array, sd: Array) -> list[Prediction | None]:
    """One for each row of `mean` and `sd`; None where the model does not solve."""
    statement = surrogate.problem.statement
    rows = {name: statement.rows_of(name) for name in surrogate.problem.definition.constraints}
    noise = surrogate.noise.tolist()
    probability = budget.violation_probability(mean, sd)
    mean, sd = mean * surrogate.allowance.share, sd * surrogate.allowance.share
    return [
        Prediction(
            objective=Estimate(mean=statement.sign * means[0], sd=sds[0]),
            constraints={name: _constraint(indexes, means, sds, chances, noise) for name, indexes in rows.items()},
        )
        if solved
        else None
        for means, sds, chances, solved in zip(
            mean.tolist(), sd.tolist(), probability.tolist(), np.isfinite((mean + sd).sum(axis=1)), strict=True
        )
    ]


def gain_since_start(surrogate: Surrogate) -> Estimate | None:
    """Both points are judged on the plant as it is now, so a change of price or feed is not claimed as a gain."""
    problem = surrogate.problem
    mean, sd = surrogate.difference(problem.origin, problem.position)
    return None if np.isnan(mean[0]) else Estimate(mean=mean[0], sd=sd[0])


def _constraint(
    rows: list[int], means: list[float], sds: list[float], chances: list[float], noise: list[float]
) -> ConstraintPrediction:
    margins = [
        Margin(margin=0.0 - means[row], sd=sds[row], violation_probability=chances[row], noise=noise[row])
        for row in rows
    ]
    tightest = max(margins, key=lambda margin: (margin.violation_probability, -margin.margin))
    return ConstraintPrediction(**tightest.model_dump(), elements=margins if len(margins) > 1 else None)
