"""A move that ends safely may still cross a limit on its way, as when one input acts at once and another lags.

The rule says where to go, and this says how fast. To weigh only the moves with a safe way would let the plant creep off
in whichever direction has one.
"""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.rule import candidates
from app.optimizer.choosing.rule.options import is_allowed
from app.optimizer.learning.dynamics.forecast import on_the_way
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


def slowed(context: Context, search: Search, safe: Solution, here: Array, wanted: Array) -> Array | None:
    """The point nearest `wanted` whose mean risk over the way is within the accepted one; None if that is `wanted`.

    Failing that, it is the one with the least.
    """
    problem, budget = context.problem, context.budget
    if not problem.is_on_the_move or not budget.is_shared:
        return None
    ahead = problem.way_times[:-1]

    def spent(points: Array) -> Array:
        return budget.spent(*on_the_way(context.surrogate, points, ahead), problem.windows == 0)

    staying, going = spent(np.array([here, wanted]))

    def added(risks: Array) -> Array:
        """What staying would risk at the same moment is not the move's doing."""
        own = np.nan_to_num(np.maximum(risks - np.maximum(staying - 1, 0), 0), posinf=np.inf)
        return np.maximum(np.average(own, axis=-1, weights=np.gradient(ahead)), constants.RISK_TOLERANCE)

    if added(going) <= constants.RISK_TOLERANCE:
        return None
    x = candidates.part_of_the_way(search, safe, here, wanted)
    joint, (lower, upper) = context.surrogate.joint(x, 1), search.subproblem.box
    is_safe = (budget.spent(joint.mean, joint.sd) <= constants.RISK_TOLERANCE) & is_allowed(context, search, x, joint)
    x = x[is_safe & ((x >= lower - 1e-9) & (x <= upper + 1e-9)).all(axis=1)]
    if not len(x):
        return None
    risks = added(spent(x))
    best = np.lexsort([np.linalg.norm(x - wanted, axis=1), risks])[0]
    return x[best] if risks[best] < added(going) else None
