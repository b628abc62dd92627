"""A move that ends safely may still cross a limit on its way, as when one input acts at once and another lags."""

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.learning.dynamics.forecast import on_the_way
from app.optimizer.search.budget import RiskBudget
from app.plant.layout import Array


def first_with_a_safe_way(budget: RiskBudget, x: Array, order: NDArray[np.intp], staying: Array) -> int:
    """Its risk over the way is within the accepted one, or that of staying. Failing that, the one with the least."""
    problem = budget.surrogate.problem
    if not problem.is_on_the_move or not budget.is_shared or not len(order):
        return int(order[0]) if len(order) else 0
    first, *later = np.split(order, constants.WAYS_CHECKED)[:-1]
    risks = _risk_of_the_ways(budget, np.vstack([staying, x[first]]))
    allowed, risks = max(risks[0], 1.0) * constants.RISK_TOLERANCE, risks[1:]
    for batch in filter(len, later):
        if (risks <= allowed).any():
            break
        risks = np.append(risks, _risk_of_the_ways(budget, x[batch]))
    return int(order[np.argmin(np.maximum(risks, allowed))])


def _risk_of_the_ways(budget: RiskBudget, x: Array) -> Array:
    """As a share of the accepted risk, on average over the time."""
    problem = budget.surrogate.problem
    ahead = problem.way_times[:-1]
    spent = budget.spent(*on_the_way(budget.surrogate, x, ahead), problem.windows == 0)
    return np.average(spent, axis=1, weights=np.gradient(ahead))
