"""Which move to make once start-up is over."""

import numpy as np

from app.optimizer.acquisition import Acquisition
from app.optimizer.convergence import explore_or_settle, stay_settled
from app.optimizer.moves import Move, Purpose
from app.optimizer.search import Search
from app.optimizer.subproblem import Solution
from app.plant.layout import Array

CURIOSITY = 0.55
"""The share of the back-off that a move would measure away, which it is credited with."""


def next_move(search: Search) -> Move:
    if (stay := stay_settled(search)) is not None:
        return stay
    solution = search.within_risk(*_best_by_acquisition(search))
    if not solution.feasible:
        return _without_a_safe_step(search)
    if not search.region.feasible.any():
        return search.move(solution, "recovering", Purpose.RECOVER)
    if search.problem.tuning.acceptance == "ratio":
        return search.move(solution, "optimizing", Purpose.IMPROVE)
    return explore_or_settle(search, solution)


def retreat(search: Search, caution: Array) -> Move:
    """To the best point that would still be safe if a suspect reading were true."""
    search.subproblem.offset += caution
    solution = search.within_risk(search.cost(), search.solve(search.cost(), search.problem.position, search.anchor))
    return search.move(solution if solution.feasible else search.safest(caution), "holding", Purpose.RETREAT)


def _best_by_acquisition(search: Search) -> tuple[Acquisition, Solution]:
    problem, tuning, memory = search.problem, search.problem.tuning, search.memory
    if tuning.acquisition == "ei" and not problem.statement.known[0]:
        acquisition = search.improvement()
    elif tuning.acquisition != "lcb" or tuning.acceptance == "ratio":
        acquisition = search.cost(tuning.lcb_weight if tuning.acquisition == "lcb" else 0.0)
    else:
        # The learning bonus needs the limits' prices, which need a solution: last move's prices break the circle.
        assumed = np.array(memory.prices or np.zeros(len(search.backoff)))
        acquisition = search.curious(tuning.lcb_weight, CURIOSITY, assumed)
        solution = search.solve_globally(acquisition)
        prices = search.prices(solution) * problem.is_learned_limit
        memory.prices = prices.tolist() if solution.feasible else None
        weights = search.surrogate.steepness
        if not solution.feasible or np.abs(prices - assumed) @ weights <= 0.4 * (prices @ weights):
            return acquisition, solution
        acquisition = search.curious(tuning.lcb_weight, CURIOSITY, prices)
        return acquisition, search.solve(acquisition, solution.x)
    return acquisition, search.solve_globally(acquisition, thorough=tuning.acceptance == "ratio")


def _without_a_safe_step(search: Search) -> Move:
    region, tuning = search.region, search.problem.tuning
    if not region.feasible.any():
        return search.move(search.safest(), "recovering", Purpose.RECOVER)
    if not search.is_at_center:
        return Move(search.anchor, "optimizing", Purpose.RETURN)
    if tuning.acceptance == "ratio":
        region.resize(tuning.gamma_red if tuning.shrink_on_infeasible else 1.0)
        return Move(region.center, "holding", Purpose.NO_FEASIBLE_STEP)
    return search.move(search.safest(), "optimizing", Purpose.LEAST_RISK)
