"""The trust region: a ball in scaled inputs. How it answers a measurement is each policy's own business."""

from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.problem.problem import Problem
from app.optimizer.search.acquisition import improbability_of_feasibility
from app.optimizer.search.search import Search
from app.plant.layout import Array


@dataclass(frozen=True)
class Region:
    center: Array
    radius: float
    smallest: float
    largest: float
    is_reopened: bool = False

    def resized(self, factor: float) -> "Region":
        return replace(self, radius=min(max(self.radius * factor, self.smallest), self.largest))

    def search(self, context: Context, sharing: float) -> Search:
        return context.search(self.center, self.radius, sharing)


def resume(context: Context, course: Course) -> Region:
    """The last step's region. After a change the optimum may be far away again, so then it is reopened."""
    problem, tuning = context.problem, context.problem.tuning
    largest = automatic_radius(problem, constants.LARGEST_RADIUS) if tuning.max_radius == "auto" else tuning.max_radius
    center = np.clip(problem.last_center, problem.space.floor, problem.space.ceiling)
    region = Region(center, course.radius or _first_radius(context, center, largest), tuning.min_radius, largest)
    before = np.array(course.context) if len(course.context) == len(problem.space.context) else np.inf
    is_disturbed = np.linalg.norm(problem.space.context - before) > constants.LARGE_DISTURBANCE
    if course.is_reopened or is_disturbed or course.room != room_of(problem) or context.verdict.changed:
        radius = max(region.radius, _first_radius(context, center, largest))
        region = replace(region, radius=radius, is_reopened=course.radius is not None)
    return region.resized(1.0)


def room_of(problem: Problem) -> list[float]:
    """Roughly, so that a noisy reading of a stuck input is no change. Empty while the whole range is open."""
    floor, ceiling = problem.space.scale(problem.space.room.ends)
    return [] if (floor == 0).all() and (ceiling == 1).all() else np.round(ceiling - floor, 6).tolist()


def centered_on_best(context: Context, region: Region) -> Region:
    """On the best measured point that is probably feasible; failing that, on the likeliest, rank by rank."""
    known = context.known
    solved = ~np.isnan(known.mean[:, 0])
    is_clear = (known.mean + 0.5 * known.sd * context.budget.unrelaxable) * context.problem.limits.is_learned <= 0
    sure = known.feasible & is_clear.all(axis=1)
    if sure.any():
        return replace(region, center=known.points[sure][np.argmin(known.mean[sure, 0])])
    if not solved.any():
        return region
    rank = is_learned = context.problem.limits.is_learned
    for rank in filter(np.any, (rows & is_learned for rows in context.problem.limits.ranks)):
        if not (meeting := solved & is_clear[:, rank].all(axis=1)).any():
            break
        solved = meeting
    doubt = improbability_of_feasibility(rank)(known.mean[solved], known.sd[solved])[0]
    return replace(region, center=known.points[solved][np.argmin(doubt)])


def automatic_radius(problem: Problem, per_input: float) -> float:
    """A ball must grow with the root of the dimension to give each input the same room."""
    return per_input * float(np.sqrt(max(problem.space.size, 1)))


def _first_radius(context: Context, center: Array, largest: float) -> float:
    surrogate, tuning = context.surrogate, context.problem.tuning
    if not isinstance(tuning.radius, str):
        return tuning.radius
    if tuning.radius == "auto":
        return largest if context.problem.is_model_proven else automatic_radius(context.problem, constants.FIRST_RADIUS)
    directions = context.rng.normal(size=(32, len(center)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radius = largest
    while radius > tuning.min_radius:
        sd = surrogate.predict(np.clip(center + radius * directions, 0, 1))[1]
        if (np.nan_to_num(1.96 * sd) <= constants.CONFIDENT_SD * surrogate.steepness).all():
            break
        radius *= 0.9
    return radius
