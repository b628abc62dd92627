"""The order in which things are decided, whichever policy is in use."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course, OpenMove
from app.optimizer.choosing.moves import REPEATS, Choice, Move, Purpose, Review
from app.optimizer.choosing.pacing import after_the_move, pace
from app.optimizer.choosing.probing.choosing import choose_probe
from app.optimizer.choosing.region import Region, resume, room_of
from app.optimizer.choosing.returning import go_back
from app.optimizer.choosing.trying import try_the_instrument
from app.optimizer.choosing.visiting import visit_the_baseline
from app.optimizer.problem.ramp import rows_on_the_ramp
from app.optimizer.records import Point, Status

AWAITS_ANSWER = (
    Purpose.PROBE,
    Purpose.IMPROVE,
    Purpose.TEST,
    Purpose.RECOVER,
    Purpose.LEAST_RISK,
    Purpose.GIVE_WAY,
    Purpose.TO_THE_BASELINE,
    Purpose.TRY_AN_INSTRUMENT,
)


@dataclass(frozen=True)
class Policy:
    review: Callable[[Context, Course, Region, int | None], Review]
    next_move: Callable[[Context, Course, Region], Choice]


def decide(context: Context, course: Course, policy: Policy) -> Choice:
    region = resume(context, course)
    paced = pace(context, course)
    course, standing = paced.course, paced.standing
    answer = _find_answer(context, course) if standing is None else None
    if answer is not None and course.open_move is not None and course.open_move.is_probe:
        course, answer = course.but(probes=course.probes + 1), None
    if context.verdict.changed:
        course, answer = course.after_a_change_in_the_plant(), None
    if course.room != room_of(context.problem):
        course = course.restarted()

    given_up = ~context.problem.space.kept
    if not context.can_predict:
        return Choice(Move(region.center, "holding", Purpose.WAIT_FOR_READING, given_up=given_up), region, course)
    if context.blind is not None and (kept := _last_setpoint(context, Purpose.KEEP)) is not None:
        return Choice(kept, region, course)
    if not (context.verdict.observations.periods == 0).any() and (
        kept := _last_setpoint(context, Purpose.AWAIT_CHANGE)
    ):
        return Choice(kept, region, course)
    if standing is not None:
        return Choice(standing, region, course)
    if (visit := visit_the_baseline(context, course, region)) is not None:
        return visit
    if (trial := try_the_instrument(context, course, region)) is not None:
        return trial
    if course.returning_to is not None:
        if (resumed := go_back(context, course, region, course.returning_to)) is not None:
            return resumed
        course = course.but(returning_to=None)
    if not course.started and paced.endangered is None and (probe := choose_probe(context, course)) is not None:
        status: Status = "initializing" if context.known.feasible.any() else "recovering"
        return Choice(Move(probe, status, Purpose.PROBE, given_up=given_up), region, course)

    review = policy.review(context, course.but(started=course.started or paced.endangered is None), region, answer)
    choice = _recheck(context, review.course, review.region)
    choice = choice or policy.next_move(context, review.course, review.region)
    return replace(choice, move=replace(choice.move, protects=paced.endangered), notices=review.notices)


def is_stopped_by_the_model(context: Context, choice: Choice) -> bool:
    move = choice.move
    if move.subproblem is None or not context.problem.has_model:
        return False
    is_stuck = move.purpose is Purpose.STAY or np.linalg.norm(move.x - choice.region.center) < 0.005
    return bool(is_stuck and any(np.linalg.norm(x - move.x) < constants.MODEL_EDGE for x in move.subproblem.unsolved))


def after_serving(context: Context, choice: Choice, setpoint: Point, predicted_decrease: float) -> Course:
    """The course to store, once the guard has turned the chosen move into `setpoint`."""
    move, space = choice.move, context.problem.space
    open_move = choice.course.open_move if move.purpose in REPEATS else None
    if move.purpose in AWAITS_ANSWER:
        open_move = OpenMove(
            inputs=setpoint,
            predicted_decrease=predicted_decrease,
            full_step=move.is_full_step,
            is_probe=move.purpose is Purpose.PROBE,
            purpose=move.purpose.name,
            tested=move.tested,
        )
    return after_the_move(context, choice.course, move, setpoint).but(
        center=space.record(choice.region.center),
        radius=choice.region.radius,
        is_reopened=False,
        context=space.context.tolist(),
        room=room_of(context.problem),
        settled_at=setpoint if move.purpose is Purpose.STAY or move.is_a_nudge else choice.course.settled_at,
        open_move=open_move,
        grade_after=choice.course.grade_after
        if rows_on_the_ramp(context.problem, choice.course.grade_after).any()
        else None,
        given_up=[] if move.given_up is None else space.limits.names(move.given_up),
    )


def _find_answer(context: Context, course: Course) -> int | None:
    """The index of the latest new measurement that names the open setpoint or lies close to it."""
    problem, space = context.problem, context.problem.space
    asked = None if course.open_move is None else space.inputs_of(course.open_move.inputs, space.position)
    if asked is None:
        return None
    target = space.reached_by(asked)
    center = space.locate(course.center)
    length = 0.0 if center is None else float(np.linalg.norm(target - center))
    for index in reversed(range(len(problem.measurements))):
        measurement = problem.measurements[index]
        if measurement.id <= context.last_seen or measurement.id in context.verdict.belief.flagged:
            continue
        named = context.open_setpoint_id is not None and measurement.setpoint_id == context.open_setpoint_id
        if named or np.linalg.norm(space.scale(space.measured[index]) - target) <= max(
            constants.ANSWER_DISTANCE, 0.25 * length
        ):
            return index
    return None


def _recheck(context: Context, course: Course, region: Region) -> Choice | None:
    """A reading in doubt moves nothing, unless the guard finds that the last setpoint is no longer safe."""
    verdict, latest = context.verdict, context.problem.measurements[-1]
    if not verdict.pending[verdict.observations.ids == latest.id].any() or region.is_reopened:
        return None
    if course.settled_at is not None and not context.has_bad_news:
        return None
    again = _last_setpoint(context, Purpose.RECHECK)
    return None if again is None else Choice(again, region, course)


def _last_setpoint(context: Context, purpose: Purpose) -> Move | None:
    space = context.problem.space
    inputs = None if context.last_setpoint is None else space.inputs_of(context.last_setpoint, None)
    if inputs is None:
        return None
    return Move(space.reached_by(inputs), "holding", purpose, inputs=inputs, given_up=~space.kept)
