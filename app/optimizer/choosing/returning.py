"""Back to a best point that was left for another grade or a test: straight, and as fast as `max_move` allows."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course, GradeRecord
from app.optimizer.choosing.moves import Choice, Move, Purpose
from app.optimizer.choosing.region import Region
from app.optimizer.records import Status
from app.optimizer.search.search import best_anywhere_near, toward
from app.plant.layout import Array


def go_back(context: Context, course: Course, region: Region, record: GradeRecord) -> Choice | None:
    """None if that point is no longer to be had. The search then goes on from where the plant is."""
    problem, space = context.problem, context.problem.space
    inputs = space.inputs_of(record.best, None)
    if inputs is None or (problem.statement.units.running(inputs) != space.running).any():
        return None
    remembered = space.reached_by(inputs) if record.is_settled else space.scale(inputs)
    best = _safe_near(context, remembered)
    if best is None:
        return None
    x = toward(problem, best)
    if context.keep_out.covers(x) or (risk := _risk_on_the_way(context, x)) is None:
        return None
    status: Status = "optimizing" if risk <= constants.RISK_TOLERANCE else "recovering"
    purpose = Purpose.BACK_FROM_THE_BASELINE if record.was_left_for_a_test else Purpose.RESUME_GRADE
    move = Move(x, status, purpose, risk_taken=max(risk, 1.0), given_up=~space.kept & (x is not best))
    course = course.but(started=True)
    if x is best:
        course = course.but(returning_to=None, quiet=record.quiet)
        move = replace(move, is_a_nudge=record.is_settled)
    return Choice(move, replace(region, center=best), course)


def _safe_near(context: Context, x: Array) -> Array | None:
    """The plant or its disturbances may have moved on since."""
    space = context.problem.space
    is_allowed = np.allclose(space.allowed_near(x[None])[0], x) and not context.keep_out.covers(x)
    if is_allowed and context.budget.spent(*context.surrogate.predict(x[None]))[0] <= constants.RISK_TOLERANCE:
        return x
    found = best_anywhere_near(context.budget, context.keep_out, x, constants.RETURN_RADIUS)
    return found.x if found.feasible else None


def _risk_on_the_way(context: Context, x: Array) -> float | None:
    """A ramp starts outside the new limits. None if it would go further past any than the plant is now."""
    problem, budget = context.problem, context.budget
    mean, sd = context.surrogate.predict(np.array([x, problem.position]))
    chances = budget.violation_probability(mean, sd)[0]
    is_worse = (chances > budget.risk) & (mean[0] > mean[1]) & problem.limits.is_learned & budget.unrelaxable
    return None if is_worse.any() or np.isnan(mean[0, 0]) else float(budget.spent(mean, sd)[0])
