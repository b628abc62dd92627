"""A move that ends safely may still cross a limit on its way, as when one input acts at once and another lags."""

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.learning.dynamics.forecast import on_the_way
from app.optimizer.search.budget import RiskBudget
from app.plant.layout import Array


def first_with_a_safe_way(budget: RiskBudget, x: Array, order: NDArray[np.intp], staying: Array) -> int:
    """Its mean risk over the way is within the accepted one. Failing that, it is the one with the least."""
    problem = budget.surrogate.problem
    if not problem.is_on_the_move or not budget.is_shared or not len(order):
        return int(order[0]) if len(order) else 0
    ahead, risks = problem.way_times[:-1], np.empty(0)

    def spent(points: Array) -> Array:
        return budget.spent(*on_the_way(budget.surrogate, points, ahead), problem.windows == 0)

    # What staying would risk at the same moment is not the move's doing.
    anyway = np.maximum(spent(staying[None]) - 1, 0)
    for batch in filter(len, np.split(order, constants.WAYS_CHECKED)[:-1]):
        added = np.nan_to_num(np.maximum(spent(x[batch]) - anyway, 0), nan=0.0, posinf=np.inf)
        risks = np.append(risks, np.average(added, axis=1, weights=np.gradient(ahead)))
        if (risks <= constants.RISK_TOLERANCE).any():
            break
    return int(order[np.argmin(np.maximum(risks, constants.RISK_TOLERANCE))])
