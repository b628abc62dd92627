"""Learning is apart from moving: between two moves readings keep coming, and the setpoint or the proposal stands."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import REPEATS, Move, Purpose
from app.optimizer.records import Point
from app.plant.fields import Value


@dataclass(frozen=True)
class Pace:
    course: Course
    standing: Move | None = None  # unless it is time to choose again
    endangered: int | None = None  # the row for whose sake that time has come early


def pace(context: Context, course: Course) -> Pace:
    problem = context.problem
    if not problem.tempo.is_paced or (served := context.last_setpoint) is None:
        return Pace(course)
    if course.served != served:  # by an approval, or by hand
        moved_at = None if course.served is None else problem.tempo.present
        course = course.but(served=served, moved_at=moved_at)
    context = context.between_moves()
    if (proposal := _open_proposal(context, course)) is not None:
        return Pace(course, proposal)

    left = time_left(context, course)
    waiting = _again(context, course, served, Purpose.WAIT) if left else None
    if waiting is None:
        return Pace(course)
    budget, (mean, sd) = context.budget, context.surrogate.predict(waiting.x[None])
    if budget.is_shared and budget.spent(mean, sd, waiting.kept)[0] > waiting.risk_taken:
        shares = budget.violation_probability(mean, sd)[0] / budget.risk * problem.limits.is_learned * waiting.kept
        return Pace(course, endangered=int(np.argmax(shares)))
    return Pace(course, waiting)


def time_left(context: Context, course: Course) -> float:
    """In seconds, until the next move is due. A clock that was set back makes nobody wait."""
    wait = context.problem.definition.steady_state.time_between_moves
    left = 0.0 if course.moved_at is None else course.moved_at + wait - context.problem.tempo.present
    return left if constants.SAME_TIME < left / wait <= 1 + constants.SAME_TIME else 0.0


def after_the_move(context: Context, course: Course, move: Move, setpoint: Point) -> Course:
    problem = context.problem
    if not problem.tempo.is_paced or move.purpose in REPEATS or setpoint == context.last_setpoint:
        return course
    spent = context.budget.spent(*context.surrogate.predict(move.x[None]), move.kept)[0]
    course = course.but(status=move.status, risk_taken=float(np.nan_to_num(spent)))
    return course.but(served=setpoint, moved_at=problem.tempo.present) if problem.definition.mode == "auto" else course


def _open_proposal(context: Context, course: Course) -> Move | None:
    """While it is safe, and still gains if that was its point."""
    proposal, problem = course.open_move, context.problem
    if proposal is None or problem.definition.mode != "advisory" or proposal.inputs == context.last_setpoint:
        return None
    move = _again(context, course, proposal.inputs, Purpose.PROPOSE_AGAIN)
    if move is None:
        return None
    mean, sd = context.surrogate.predict(np.array([move.x, problem.position]))
    proposed, staying = context.budget.spent(mean, sd, move.kept)
    purpose = Purpose[proposal.purpose]
    has_lost_its_point = purpose is Purpose.IMPROVE and mean[0, 0] >= mean[1, 0] and staying <= proposed
    if proposed > move.risk_taken or has_lost_its_point:
        return None
    return replace(move, first_purpose=purpose, tested=proposal.tested)


def _again(context: Context, course: Course, setpoint: Mapping[str, Value], purpose: Purpose) -> Move | None:
    """None if it has been rejected, or today's bounds and known constraints bar it."""
    space = context.problem.space
    inputs = space.inputs_of(setpoint, None)
    if inputs is None or context.problem.rejected.covers(space.reached_by(inputs)):
        return None
    if not np.allclose(space.admissible_if_freed(inputs, space.room.trial > 0), inputs, rtol=1e-9, atol=0):
        return None
    had_to_risk_more = course.risk_taken > constants.RISK_TOLERANCE
    risk_taken = course.risk_taken * constants.RISK_GROWTH if had_to_risk_more else 1.0
    x = space.reached_by(inputs)
    return Move(x, course.status, purpose, inputs=inputs, given_up=~space.kept, risk_taken=risk_taken)
