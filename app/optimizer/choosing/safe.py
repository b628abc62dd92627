"""The default policy, for `acceptance: posterior`: stand on the best safe point, and move within the risk."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Choice, Move, Purpose, Review
from app.optimizer.choosing.recovery import recover
from app.optimizer.choosing.region import Region, automatic_radius, centered_on_best
from app.optimizer.choosing.rule.choosing import choose


def review(context: Context, course: Course, region: Region, answer: int | None) -> Review:
    """`answer` is the index of the measurement that answers the open move."""
    if answer is not None and not region.is_reopened:
        region = _resized_by_the_answer(context, course, region, answer)
    best = centered_on_best(context, region)
    if region.is_reopened:
        # The centre may have fallen back a long way. The new optimum is probably near the old one.
        best = replace(best, radius=max(best.radius, float(np.linalg.norm(best.center - region.center))))
    return Review(best, course)


def next_move(context: Context, course: Course, region: Region) -> Choice:
    search = region.search(context, course.sharing)
    acquisition = search.plain_acquisition()
    solution = search.solve_globally(acquisition)
    search, solution, sharing = search.within_risk(acquisition, solution)
    course = course.but(sharing=sharing)
    if solution.feasible and not context.known.feasible.any():
        move = Move.to(solution, search, "recovering", Purpose.RECOVER)
    elif solution.feasible:
        move, course = choose(context, course, search, solution, region.center)
    elif context.known.feasible.any() and not search.is_at_center:
        move = Move(search.anchor, "optimizing", Purpose.RETURN)
    else:
        move = recover(context, search)
    return Choice(move, region, course.but(settled_at=None))


def _resized_by_the_answer(context: Context, course: Course, region: Region, answer: int) -> Region:
    problem, tuning, move = context.problem, context.problem.tuning, course.open_move
    assert move is not None
    z = np.zeros(len(problem.statement.rows))
    for seen in context.verdict.belief.errors:
        if seen.id == problem.measurements[answer].id:
            spread = np.hypot(seen.sds, context.surrogate.noise[problem.learned])
            z[problem.learned] = np.nan_to_num(np.array(seen.errors, dtype=float)) / spread
    reached = problem.space.scale(problem.space.measured[answer])
    if ((z > constants.SURPRISE) & (problem.judged[answer] > 0) & context.budget.unrelaxable).any():
        # A move that was well inside the region has shown that a smaller one would not have been enough.
        used = float(np.clip(np.linalg.norm(reached - region.center) / region.radius, 0.5, 1.0))
        return region.resized(tuning.gamma_red * used if tuning.shrink_on_violation else 1.0)
    gained = context.known.cost_near(region.center) - context.known.cost_near(reached)
    if move.predicted_decrease > 0 and gained < -context.surrogate.noise[0]:
        return region.resized(tuning.gamma_red)
    if move.full_step and gained > 0 and not (z > constants.SURPRISE).any():
        return region.resized(tuning.gamma_inc)
    # Room that is not used is given back, or a late test would be a leap. Room that was lost returns too.
    usual = automatic_radius(problem, constants.FIRST_RADIUS) if isinstance(tuning.radius, str) else tuning.radius
    fastest_growth = min(constants.RADIUS_RETURN[1], tuning.gamma_inc)
    return region.resized(float(np.clip(usual / region.radius, constants.RADIUS_RETURN[0], fastest_growth)))
