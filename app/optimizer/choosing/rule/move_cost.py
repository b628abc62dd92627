"""The cost of moving. Hopes that keep coming to nothing were too high, so it grows while nothing is gained."""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.rule.aim import Aim
from app.optimizer.choosing.rule.options import STAY, Options
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


def of_an_ordinary_move(aim: Aim, course: Course) -> float:
    doublings = min((course.quiet / patience(aim.search.problem)) ** constants.IMPATIENCE, constants.MOST_DOUBLINGS)
    return constants.MOVE_COST * 2**doublings * aim.noise_as_cost


def patience(problem: Problem) -> float:
    """The measurements with no gain after which it has doubled: a horizon, or less with few inputs to look along."""
    return problem.tuning.horizon * float(np.sqrt(min(problem.space.size / constants.FEW_INPUTS, 1)))


def multiples(options: Options, *, has_converged: bool, may_rest: bool) -> Array:
    """Of that, for each option. While there is more to find, standing as good as still wastes a measurement."""
    is_idle = np.abs(options.x - options.x[STAY]).max(axis=1) < constants.SMALL_MOVE
    moving = np.where(is_idle, constants.IDLING, constants.WAKING if has_converged else 1.0)
    moving[STAY] *= not may_rest
    # The nearer a point is to the accepted risk, the likelier it is that noise alone forces one more move.
    again = np.where(np.arange(len(moving)) != STAY, constants.DISLODGING if has_converged else 1.0, 1.0)
    return moving + again * np.minimum(options.spent, 1)


def after_progress(context: Context, course: Course, center: Array, noise: float) -> Course:
    """What the best measured point has gained since the last step wears the count down, if it beats the noise."""
    if course.settled_at is not None and not course.quiet:  # stored by a release that kept no count
        return course.but(quiet=constants.RESTING_QUIET * patience(context.problem))
    before, now = map(context.known.cost_near, (context.problem.last_center, center))
    progress = np.fmax(before - now, 0.0)
    return course.but(quiet=float(course.quiet * np.exp(-np.square(progress / noise))))


def after_choosing(context: Context, course: Course, move: Move) -> Course:
    """Every test counts, so that a search ends. Otherwise the count levels off, so that a later test can pay."""
    if int(context.problem.observations.ids.max()) <= context.last_seen:
        return course  # as after a posted disturbance: nothing has been tried
    if move.purpose is Purpose.TEST:
        return course.but(quiet=course.quiet + 1)
    to_its_level = constants.RESTING_QUIET * patience(context.problem) - course.quiet
    fastest = constants.SETTLING * abs(to_its_level) if move.purpose is Purpose.STAY else 1.0
    return course.but(quiet=course.quiet + min(max(to_its_level, -constants.FORGIVEN), fastest))
