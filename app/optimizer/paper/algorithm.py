"""Algorithm 1 of del Rio Chanona et al. (2021), for `acceptance: ratio`.

A move needs a measurement, so one step of the service ends one iteration and begins the next:

    `review`     breaks no limit? gained enough of what was predicted? Then move the centre and resize the ball.
    `next_move`  after the `criticality` test, minimise the acquisition inside the ball.

The algorithm's last step, retraining the GPs, is the learning stage, which has run by then.
"""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Choice, Move, Purpose, Review
from app.optimizer.choosing.recovery import recover
from app.optimizer.choosing.region import Region, centered_on_best
from app.optimizer.records import Notice


def review(context: Context, course: Course, region: Region, answer: int | None) -> Review:
    """`answer` is the index of the measurement that answers the open move."""
    result = Review(region, course) if answer is None else _accept_or_reject(context, course, region, answer)
    if _is_tenable(context, result.region):
        return result
    # Not in the paper, whose plant and limits never change.
    return Review(centered_on_best(context, result.region), result.course.but(center_reading=None), result.notices)


def _accept_or_reject(context: Context, course: Course, region: Region, answer: int) -> Review:
    problem, tuning, unrelaxable = context.problem, context.problem.tuning, context.budget.unrelaxable
    move, values = course.open_move, problem.values[answer]
    assert move is not None
    x = np.clip(problem.space.scale(problem.space.measured[answer]), 0, 1)
    if np.isnan(values[0]) or np.isnan(values[unrelaxable]).any() or np.isnan(x).any():
        return Review(region, course)

    def rejected(why: str, factor: float) -> Review:
        message = f"The last move was not kept, because {why}."
        notice = Notice(kind="move_rejected", message=message, measurement_id=problem.measurements[answer].id)
        return Review(region.resized(factor), course, (notice,))

    # A move that breaks an unrelaxable limit is taken back.
    broken = np.flatnonzero((values > 0) & unrelaxable & ~problem.statement.known)
    if len(broken):
        factor = tuning.gamma_red if tuning.shrink_on_violation else 1.0
        return rejected(f"it broke {problem.row_name(broken[0])}", factor)

    # The merit ratio. An exploring move may predict a rise, and rising as predicted must not count as success.
    decrease = _reading_at_center(context, course, region, answer) - values[0]
    ratio = decrease / move.predicted_decrease if move.predicted_decrease > 0 else tuning.eta1 * np.sign(decrease)

    # A poor move shrinks the ball. Any other becomes its centre, and a very good full step grows it.
    if ratio < tuning.eta1:
        return rejected("it gained too little of what was predicted", tuning.gamma_red)
    region = replace(region, center=x)
    if ratio > tuning.eta2 and move.full_step:
        region = region.resized(tuning.gamma_inc)
    return Review(region, course.but(center_reading=float(values[0])))


def next_move(context: Context, course: Course, region: Region) -> Choice:
    tuning = context.problem.tuning

    # The subproblem: the corrected cost's acquisition, within the corrected limits and the ball.
    search = region.search(context, course.sharing)
    acquisition = search.plain_acquisition()
    search, solution, sharing = search.within_risk(acquisition, search.solve_globally(acquisition, thorough=True))
    course = course.but(sharing=sharing)

    if not context.known.feasible.any():
        way_in = Move.to(solution, search, "recovering", Purpose.RECOVER)
        return Choice(way_in if solution.feasible else recover(context, search), region, course)
    if solution.feasible:
        return Choice(Move.to(solution, search, "optimizing", Purpose.IMPROVE), region, course)
    if not search.is_at_center:
        return Choice(Move(search.anchor, "optimizing", Purpose.RETURN), region, course)

    # A subproblem with no feasible point keeps the centre.
    region = region.resized(tuning.gamma_red if tuning.shrink_on_infeasible else 1.0)
    return Choice(Move(region.center, "holding", Purpose.NO_FEASIBLE_STEP), region, course)


def _is_tenable(context: Context, region: Region) -> bool:
    mean, sd = context.surrogate.predict(region.center[None])
    is_broken = (mean - 3 * np.maximum(sd, context.surrogate.noise))[0] > 0
    return not np.isnan(mean[0, 0]) and not is_broken[context.budget.unrelaxable].any()


def _reading_at_center(context: Context, course: Course, region: Region, answer: int) -> float:
    if course.center_reading is not None:
        return course.center_reading
    problem = context.problem
    there = problem.space.measured_at(region.center)
    there[answer] = False
    readings = problem.values[there & ~np.isnan(problem.values[:, 0]), 0]
    return float(readings[-1] if len(readings) else context.surrogate.predict(region.center[None])[0][0, 0])
