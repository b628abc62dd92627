"""The default policy, for `acceptance: posterior`: stand on the best safe point, and move within the risk."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.losses import within_loss
from app.optimizer.choosing.moves import Choice, Move, Purpose, Review
from app.optimizer.choosing.patience import step_scout_or_settle
from app.optimizer.choosing.recovery import recover
from app.optimizer.choosing.region import Region, automatic_radius, centered_on_best
from app.optimizer.choosing.settling import stay_settled
from app.optimizer.choosing.worth import clear_gain
from app.optimizer.search.acquisition import Acquisition
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution


def review(context: Context, course: Course, region: Region, answer: int | None) -> Review:
    """`answer` is the index of the measurement that answers the open move."""
    if answer is not None and not region.is_reopened:
        region = _resized_by_surprise(context, course, region, answer)
    best = centered_on_best(context, region)
    if region.is_reopened:
        # The centre may have fallen back a long way. The new optimum is probably near the old one.
        best = replace(best, radius=max(best.radius, float(np.linalg.norm(best.center - region.center))))
    return Review(best, course)


def next_move(context: Context, course: Course, region: Region) -> Choice:
    search = region.search(context, course.sharing)
    stay, course = stay_settled(search, course)
    if stay is not None:
        return Choice(stay, region, course)
    acquisition, solution, course = _best_by_acquisition(search, course)
    search, solution, sharing = search.within_risk(acquisition, solution)
    course = course.but(sharing=sharing)
    if solution.feasible and not context.known.feasible.any():
        move = Move.to(solution, search, "recovering", Purpose.RECOVER)
    elif solution.feasible:
        prices = search.prices(solution) * context.problem.limits.is_learned
        capped, solution = within_loss(search, acquisition, solution, region.center, prices)
        greedy = replace(Move.to(solution, capped, "optimizing", Purpose.IMPROVE), is_capped=capped is not search)
        move, course = step_scout_or_settle(context, course, search, greedy, prices)
    elif context.known.feasible.any() and not search.is_at_center:
        move = Move(search.anchor, "optimizing", Purpose.RETURN)
    else:
        move = recover(context, search)
    return Choice(move, region, course)


def _resized_by_surprise(context: Context, course: Course, region: Region, answer: int) -> Region:
    problem, tuning, move = context.problem, context.problem.tuning, course.open_move
    assert move is not None
    z = np.zeros(len(problem.statement.rows))
    for seen in context.verdict.belief.errors:
        if seen.id == problem.measurements[answer].id:
            z[problem.learned] = np.nan_to_num(np.array(seen.errors, dtype=float)) / seen.sds
    if ((z > constants.SURPRISE) & (problem.values[answer] > 0) & context.budget.unrelaxable).any():
        return region.resized(tuning.gamma_red if tuning.shrink_on_violation else 1.0)
    if move.full_step:
        # While nothing has been gained that stands out of the noise, the search stays near where it is.
        reached = problem.space.scale(problem.space.measured[answer])
        is_idle = course.moves_since_progress > 0 and course.prospect == 0
        is_adrift = is_idle and clear_gain(context.surrogate, reached) <= 0
        return region if is_adrift or (z > constants.SURPRISE).any() else region.resized(tuning.gamma_inc)
    # Room that is not being used is given back, or a late exploring move would be a leap.
    resting = min(region.radius, automatic_radius(problem, constants.RESTING_RADIUS))
    return replace(region, radius=max(region.radius * 0.8, resting))


def _best_by_acquisition(search: Search, course: Course) -> tuple[Acquisition, Solution, Course]:
    problem, tuning, quiet = search.problem, search.problem.tuning, course.moves_since_progress > 0
    if tuning.acquisition != "lcb":
        acquisition = search.plain_acquisition()
        return acquisition, search.solve_globally(acquisition, quiet=quiet), course
    # The learning bonus needs the limits' prices, which need a solution: last move's prices break the circle.
    assumed = np.array(course.prices or np.zeros(len(search.backoff)))
    acquisition = search.curious(tuning.lcb_weight, constants.CURIOSITY, assumed)
    solution = search.solve_globally(acquisition, quiet=quiet)
    prices = search.prices(solution) * problem.limits.is_learned
    course = course.but(prices=prices.tolist() if solution.feasible else None)
    weights = search.surrogate.steepness
    if not solution.feasible or np.abs(prices - assumed) @ weights <= 0.4 * (prices @ weights):
        return acquisition, solution, course
    acquisition = search.curious(tuning.lcb_weight, constants.CURIOSITY, prices)
    return acquisition, search.solve(acquisition, solution.x), course
