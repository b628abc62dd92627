"""Caps what one move may give up against the best point."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.worth import clear_gain, noise_as_cost
from app.optimizer.search.acquisition import Acquisition
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


def within_loss(
    search: Search, acquisition: Acquisition, solution: Solution, best: Array, prices: Array, prize: float = 0.0
) -> tuple[Search, Solution]:
    """Solve again in a smaller ball until the loss is allowed. Keeping to the limits comes first."""
    stated, at_best = search.problem.tuning.max_loss, search.subproblem.local(best)
    least = stated or max(
        constants.LOSS_IN_NOISE * noise_as_cost(search.surrogate, prices), constants.LOSS_OF_GAIN * prize
    )
    for _ in range(constants.SHORTENINGS if solution.feasible else 0):
        promised = at_best.mean[0] - solution.local.mean[0]
        allowed = stated or max(least, constants.LOSS_OF_GAIN * promised)
        # A difference is never less certain than its two ends together, and those are known already.
        if search.budget.bad_luck * (solution.local.sd[0] + at_best.sd[0]) - promised <= allowed:
            break
        loss = search.budget.loss_at_risk(solution.x, best)
        if loss > allowed and not stated:
            allowed = max(allowed, constants.LOSS_OF_GAIN * clear_gain(search.surrogate, best))
        if not loss > allowed:
            break
        # A loss grows faster than a move's length, and slower than its square.
        shortening = np.clip(0.95 * (allowed / loss) ** 0.7, 0.2, 0.85)
        shorter = search.within(max(shortening * float(np.linalg.norm(solution.x - search.anchor)), 1e-6))
        shorter, nearer, _ = shorter.within_risk(acquisition, shorter.solve(acquisition, solution.x))
        if not nearer.feasible:
            break
        search, solution = shorter, nearer
    return search, solution
