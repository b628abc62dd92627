"""A safe move that shows whether an instrument is alive, when a limit would otherwise rest on a person's word."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Choice, Move, Purpose
from app.optimizer.choosing.region import Region
from app.optimizer.search.search import toward
from app.optimizer.watching.vouching import Question
from app.plant.layout import Array


def try_the_instrument(context: Context, course: Course, region: Region) -> Choice | None:
    """None if none is in question, or no safe point would tell. The usual choice is then made."""
    problem = context.problem
    if context.question is None or (goal := _cheapest_that_tells(context, context.question)) is None:
        return None
    if context.keep_out.covers(x := toward(problem, goal)):
        return None
    move = Move(x, "optimizing", Purpose.TRY_AN_INSTRUMENT, given_up=~problem.space.kept)
    return Choice(move, region, course.but(settled_at=None))


def _cheapest_that_tells(context: Context, question: Question) -> Array | None:
    """Along one input at a time. A plant that is at such a point stays there, until the readings have answered."""
    space, here = context.problem.space, context.problem.position
    steps = np.geomspace(*constants.TRYING_LENGTHS)[:, None, None] * np.eye(space.size)
    steps = np.vstack([np.zeros(space.size), *steps, *-steps])
    points = space.rounded(space.allowed_near(here + steps), space.floor, space.ceiling)
    mean, sd = context.surrogate.predict(points)
    is_safe = context.is_safe(mean, sd)
    telling = question.telling(space.conditions(points))
    if is_safe[0] and telling[0] > 1:
        return np.asarray(points[0])
    is_usable = is_safe & (telling > constants.AMPLY_TELLING) & ~context.keep_out.covers(points)
    cautious_cost = (mean + sd)[is_usable, 0]
    return points[is_usable][np.argmin(cautious_cost)] if is_usable.any() else None
