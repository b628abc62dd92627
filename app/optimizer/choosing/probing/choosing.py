"""Whether a probe is needed, and which.

A probe starts small where a limit is near or its slope unknown, and later ones grow as far as is safe.
With a fixed `constraint_backoff` nobody has asked for care, and all have the full size.
"""

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.probing.coverage import Coverage, coverages
from app.optimizer.choosing.probing.steps import first_directions, inward, longest_probe
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


def lacks_spread(problem: Problem, points: Observations) -> bool:
    """Whether some target has next to no spread along some input. Needs no GP."""
    return bool(_blank_anywhere(problem, points))


def choose_probe(context: Context, course: Course) -> Array | None:
    """The most informative probe that is safe enough; failing that, the safest. None if none is needed."""
    problem = context.problem
    # The count ends probing even where known constraints leave no room, or an input does not follow.
    if course.probes >= 2 * problem.space.size + 2 or problem.is_model_proven:
        return None
    is_careful = problem.tuning.constraint_backoff is None
    blank = _blank_with_care(context) if is_careful else _blank_anywhere(problem, context.verdict.trusted)
    return _first_look(context, blank, is_careful) if blank else None


def _blank_anywhere(problem: Problem, points: Observations) -> list[Coverage]:
    needs = np.ones((len(problem.targets), problem.space.size), dtype=bool)
    enough = np.full(len(problem.targets), constants.FIXED_BLANK * problem.tuning.probe_size)
    return [coverage for coverage in coverages(problem, points, needs, enough) if len(coverage.blank)]


def _blank_with_care(context: Context) -> list[Coverage]:
    """A model gives the scale of the slopes that it has, once one probe has checked it. Others need a probe each."""
    problem, surrogate, points = context.problem, context.surrogate, context.verdict.trusted
    scaling = surrogate.correction.scaling
    stands_out = constants.STANDS_OUT * surrogate.target_noise / scaling.steepness
    enough = constants.BLANK * np.minimum(problem.tuning.probe_size, stands_out)

    is_near = context.known.mean[-1] > -constants.FAR_LIMIT * surrogate.steepness
    under_near_limit = problem.targets.feeds[1:][is_near[1:]].any(axis=0)
    has_slope = scaling.is_modelled[:, None] & scaling.felt[:, : problem.space.size]
    if problem.space.has_grid:  # the rule feels its way to a near limit by short steps, and a grid has none
        has_slope &= ~under_near_limit[:, None]
    lacks_slope = (under_near_limit | ~scaling.is_modelled)[:, None] & ~has_slope
    unchecked = [coverage for coverage in coverages(problem, points, has_slope, enough) if coverage.is_all_blank]
    return unchecked + [coverage for coverage in coverages(problem, points, lacks_slope, enough) if len(coverage.blank)]


def _first_look(context: Context, blank: list[Coverage], is_careful: bool) -> Array | None:
    """Into directions of which nothing is known. This has to be done, even if no probe is known to be safe."""
    full = context.problem.tuning.probe_size
    longest = longest_probe(context) if is_careful else full
    shorter = [
        longest * share
        for share in constants.PROBE_SHARES[1:]
        if is_careful and longest * share >= constants.PROBE_SHARES[-1] * full
    ]
    ways = first_directions(context, [coverage.blank for coverage in blank], longest)
    steps = [length * sign * way for way in ways for length in (longest, *shorter) for sign in (1, -1)]
    if is_careful and (away := inward(context)) is not None:
        with_room = [min(2 * longest, full) * away + step for step in steps]
        steps += [length * away for length in (longest, *shorter)] + with_room
    points = _candidates(context, steps, is_careful)
    novelty = np.mean([np.linalg.norm((points - c.middle) @ c.blank.T, axis=1) for c in blank], axis=0)

    mean, sd = context.surrogate.predict(points)
    usable = (novelty > 1e-6) & context.budget.may_probe(mean) & ~context.keep_out.covers(points)
    if not usable.any():
        return None
    size, spent = novelty / novelty[usable].max(), context.budget.spent(mean, sd)
    demerits = (  # the gravest first
        ~usable | (size < 0.1),
        _excess_loss(context, points),
        np.maximum(spent, 1.0) * is_careful,
        -np.round(np.minimum(size, 0.7), 1),
        np.round(np.maximum(spent, 0.2), 2),
        _leaves_known_limit(context, mean),
        mean[:, 0],
    )
    return points[np.lexsort(demerits[::-1])[0]]


def _candidates(context: Context, steps: list[Array], is_careful: bool) -> Array:
    """Each step from the centre; and from the safest point near it, in case the centre is close to a limit."""
    problem, known, space = context.problem, context.known, context.problem.space
    bases = [np.clip(problem.last_center, 0, 1)]
    nearby = np.linalg.norm(known.points - bases[0], axis=1) < 4 * problem.tuning.probe_size
    if is_careful and nearby.any():
        spent = context.budget.spent(known.mean, known.sd)
        bases.append(known.points[nearby][np.argmin(spent[nearby])])
    if space.has_grid:  # a probe shorter than the resolution would be rounded away
        finest = space.spacing
        steps = [np.sign(s) * np.maximum(np.abs(s), finest * (np.abs(s) > 0.4 * np.abs(s).max())) for s in steps]
    asked = [space.admissible(space.setpoint_for(base + step)) for base in bases for step in steps]
    return space.reached_by(np.array(asked))


def _leaves_known_limit(context: Context, mean: Array) -> NDArray[np.bool_]:
    """A plant that runs at the limit of a supply presumably wants all of it."""
    surrogate, problem = context.surrogate, context.problem
    here = surrogate.predict(np.clip(problem.last_center, 0, 1)[None])[0]
    is_on = np.vstack([here, mean]) > -1e-3 * surrogate.steepness
    return np.asarray((is_on[0] & ~is_on[1:] & problem.statement.known)[:, 1:].any(axis=1))


def _excess_loss(context: Context, points: Array) -> Array:
    """By how much each probe may give up more than a stated `max_loss`."""
    cap = context.problem.tuning.max_loss
    if cap is None:
        return np.zeros(len(points))
    center = np.clip(context.problem.last_center, 0, 1)
    return np.maximum([context.budget.loss_at_risk(x, center) - cap for x in points], 0.0)
