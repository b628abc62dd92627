"""The best point that the data shows, however many moves away, and what each limit there is worth."""

import numpy as np

from app.optimizer.choosing.region import automatic_radius
from app.optimizer.choosing.switching.plans import Plan, Planner
from app.optimizer.choosing.switching.tables import Levels, Table, can_be_foreseen
from app.optimizer.explaining.predictions import predictions
from app.optimizer.learning.allowances import with_allowances
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.records import BestPoint, LimitWorth
from app.optimizer.search.acquisition import lower_confidence_bound
from app.optimizer.search.budget import RiskBudget
from app.optimizer.search.subproblem import Solution, Subproblem
from app.optimizer.valuing import constants
from app.plant.layout import Array


def best_point(surrogate: Surrogate, verdict: Verdict) -> BestPoint | None:
    """It keeps the back-offs that the plant has now: by the time it got there, it would have measured the way."""
    center = surrogate.problem.last_center
    if (plan := _best_lineup(surrogate)) is not None:
        surrogate = with_allowances(surrogate.with_lineup(plan.running), verdict)
        space = surrogate.problem.space
        center = np.where(space.statement.units.is_unit[space.free], space.scale(plan.inputs), center)
    problem, space, budget = surrogate.problem, surrogate.problem.space, RiskBudget(surrogate)
    center = np.clip(center, space.floor, space.ceiling)
    nowhere = KeepOut(np.empty((0, space.size)), np.empty(0))
    search = Subproblem(surrogate, center, automatic_radius(problem, constants.REACH), nowhere, in_one_move=False)
    here = search.local(center)
    if np.isnan(here.mean[0]):
        return None
    doubt = np.minimum(here.sd, constants.MOST_BACKOFF * surrogate.noise)
    backoffs = np.maximum(budget.backoff(1.0), 0) * doubt * problem.limits.is_learned
    search.offset = search.offset + backoffs
    cost, none = lower_confidence_bound(-constants.CAUTION, here.mean[0], search.scale[0], len(backoffs)), 0 * backoffs
    solution = search.solve(cost, none, [center, *search.promising_points(cost, none, 2, np.random.default_rng(0))])
    [predicted] = predictions(surrogate, budget, space.conditions(solution.x[None]))
    if predicted is None:
        return None
    _, prices, pushes = search.prices(solution, none)
    limits = [*_constraints(surrogate, solution, prices, backoffs), *_bounds(surrogate, solution, pushes)]
    return BestPoint(
        inputs=space.record(solution.x),
        predicted=predicted,
        is_feasible=solution.feasible,
        is_far=solution.on_edge,
        limits=sorted(limits, key=lambda limit: -(limit.worth_of_one_percent or 0.0)) if solution.feasible else [],
    )


def _best_lineup(surrogate: Surrogate) -> Plan | None:
    """In the long run, so with no regard to run times or the cost of a start."""
    problem, roster = surrogate.problem, surrogate.problem.space.room.roster
    if roster is None:
        return None
    planner = Planner(surrogate, Table.now(surrogate, Levels.around(surrogate, problem.last_center)), roster.running)
    free, prices = ~roster.is_kept & can_be_foreseen(surrogate), np.full(len(roster.running), surrogate.noise[0] / 2)
    safest = planner.safest(free)
    return safest and (planner.best(free, prices, safest.misses) or safest)


def _constraints(surrogate: Surrogate, solution: Solution, prices: Array, backoffs: Array) -> list[LimitWorth]:
    problem, statement = surrogate.problem, surrogate.problem.statement
    sizes = np.nan_to_num(statement.limit_sizes(problem.space.conditions(solution.x[None])[0], problem.nominal.typical))
    return [
        LimitWorth(
            name=name,
            shadow_price=prices[rows].sum(),
            worth_of_one_percent=0.01 * prices[rows] @ sizes[rows] or None,
            backoff=backoffs[rows][np.argmax(prices[rows])],
            backoff_cost=prices[rows] @ backoffs[rows],
        )
        for name in problem.definition.constraints
        if prices[rows := statement.rows_of(name)].any() and not statement.is_equality[rows].any()
    ]


def _bounds(surrogate: Surrogate, solution: Solution, pushes: Array) -> list[LimitWorth]:
    space, found = surrogate.problem.space, []
    inputs = space.unscale(solution.x)
    for index in np.flatnonzero((pushes != 0) & (space.floor < space.ceiling)).tolist():
        is_bound = min(solution.x[index], 1 - solution.x[index]) < 1e-3
        side = ("upper" if pushes[index] > 0 else "lower") if is_bound else "operator_limit"
        price, place = abs(pushes[index]) / space.span[index], space.free[index]
        worth = 0.01 * price * abs(inputs[place]) or None
        name = f"{space.statement.inputs.labels[place]}.{side}"
        found.append(LimitWorth(name=name, shadow_price=price, worth_of_one_percent=worth, backoff=0, backoff_cost=0))
    return found
