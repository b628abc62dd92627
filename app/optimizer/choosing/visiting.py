"""To the baseline for a spell of an on/off test, or as near to it as the limits allow today."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Choice, Move, Purpose
from app.optimizer.choosing.region import Region
from app.optimizer.problem.constants import SAME_POINT
from app.optimizer.records import Status
from app.optimizer.search.search import toward
from app.plant.layout import Array


def visit_the_baseline(context: Context, course: Course, region: Region) -> Choice | None:
    """None outside such a spell, and if no point on the way there is safe. The usual choice is then made."""
    problem, space = context.problem, context.problem.space
    if (baseline := space.locate(context.test_point)) is None:
        return None
    goal = _nearest_safe(context, baseline, region.center)
    if goal is None or problem.rejected.covers(x := toward(problem, goal)):
        return None
    status: Status = "holding" if np.abs(x - problem.position).max() <= SAME_POINT else "optimizing"
    move = Move(x, status, Purpose.TO_THE_BASELINE, given_up=~space.kept)
    return Choice(move, region, course.leaving_for_a_test(space.record(region.center)))


def _nearest_safe(context: Context, baseline: Array, best: Array) -> Array | None:
    """On the line between the two. A baseline that is long unseen is in doubt, so it is neared as readings come."""
    shares = np.linspace(0, 1, constants.POINTS_TO_THE_BASELINE)[:, None]
    points = context.problem.space.allowed_near(baseline + shares * (best - baseline))
    is_safe = context.is_safe(*context.surrogate.predict(points))
    return next((x for x in points[is_safe] if not context.fences.covers(x)), None)
