"""The true problem of each moment, in scaled inputs: one of the random family's, whose dearest limit moves."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.optimize import nnls

from plant_sim.changing.schedule import Schedule
from plant_sim.changing.traits import Traits
from plant_sim.family.problems import Problem, draw_problem, local_optimum, solved, unit_vector
from plant_sim.family.surfaces import Surface

COST_SHARE = 0.3
"""What moves the limit by one noise sd moves the cost by this many of its own."""
_TILT = 0.4  # a change is this much stronger or weaker a whole input range away from the first optimum
_PRICE_SLOPE = 1.5  # what the highest price adds to the cost over a whole input range, as a share of the gain
_NOISE_RANGE = (0.002, 0.03)  # as a share of a limit's spread
_MIN_START_MARGIN = 5.0  # in noise sd
_MIN_GAIN = 0.4  # of any moment, as a share of the unchanged plant's
_ACTIVE = 1e-6


@dataclass(frozen=True)
class ChangingProblem:
    unchanged: Problem  # its first limit is the one that moves
    moments: list[Problem]
    limit_noise: float
    cost_noise: float
    usage: Surface  # of what has a price; the cost of a moment includes this times the schedule's price


def plus(surface: Surface, plane: Surface, times: float) -> Surface:
    return replace(surface, offset=surface.offset + times * plane.offset, slope=surface.slope + times * plane.slope)


def _shadow_prices(problem: Problem) -> np.ndarray:
    """Of each limit, from the first-order conditions at the optimum."""
    z = problem.optimum
    limits = [limit.gradient(z) * (limit(z) > -_ACTIVE) for limit in problem.limits]
    bounds = np.diag((z > 1 - _ACTIVE) * 1.0 - (z < _ACTIVE))
    return nnls(np.vstack([limits, bounds]).T, -problem.cost.gradient(z))[0][: len(limits)]


def _effect(rng: np.random.Generator, problem: Problem) -> Surface:
    return Surface(0.0, _TILT * unit_vector(rng, len(problem.start)), ()).with_value(problem.optimum, 1.0)


def _usage(rng: np.random.Generator, problem: Problem) -> Surface:
    """It slopes along the moving limit, since a slope across it would leave the optimum where it is."""
    across, way = problem.limits[0].gradient(problem.optimum), unit_vector(rng, len(problem.start))
    way -= across * (way @ across) / (across @ across)
    slope = _PRICE_SLOPE * problem.start_gap * way / np.linalg.norm(way)
    return Surface(0.0, slope, ()).with_value(problem.start, 0.0)


def _followed(unchanged: Problem, moments: list[Problem], rng: np.random.Generator) -> list[Problem] | None:
    """With their optima, each found from the one before, unless one is too poor or no longer on the moving limit."""
    found, latest = [], unchanged.optimum
    for moment in moments:
        if (optimum := local_optimum(moment, latest)) is None:
            return None
        found.append(replace(moment, optimum=(latest := optimum)))
        if moment.limits[0](optimum) < -_ACTIVE or found[-1].start_gap < _MIN_GAIN * unchanged.start_gap:
            return None
    # A better optimum may open up elsewhere, and most likely where the problem has changed most.
    for extreme in (min(found, key=lambda m: m.start_gap), max(found, key=lambda m: m.start_gap)):
        if (afresh := solved(extreme, rng, 0.0)) is None or abs(afresh.start_gap - extreme.start_gap) > 1e-4:
            return None
    return found


def _set_in_motion(
    rng: np.random.Generator, problem: Problem, traits: Traits, schedule: Schedule
) -> ChangingProblem | None:
    prices, gain = _shadow_prices(problem), problem.start_gap
    # Changes are sized in noise sd, so the noise decides how much of the gain a sensible back-off leaves.
    limit_noise = traits.backoff_cost * gain / max(prices.sum(), _ACTIVE)
    if not _NOISE_RANGE[0] <= limit_noise <= _NOISE_RANGE[1]:
        return None
    moving, *others = (problem.limits[index] for index in np.argsort(-prices, kind="stable"))
    problem, cost_noise = replace(problem, limits=[moving, *others]), traits.objective_noise * gain
    on_limit, on_cost = _effect(rng, problem), _effect(rng, problem)
    usage = _usage(rng, problem)
    moments = [
        replace(
            problem,
            cost=plus(plus(problem.cost, on_cost, COST_SHARE * cost_noise * shift), usage, price),
            limits=[plus(moving, on_limit, limit_noise * shift), *others],
        )
        for shift, price in zip(schedule.drift + schedule.disturbance, schedule.price, strict=True)
    ]
    if any(limit(m.start) > -_MIN_START_MARGIN * limit_noise for m in moments for limit in m.limits):
        return None
    found = _followed(problem, moments, rng)
    return None if found is None else ChangingProblem(problem, found, limit_noise, cost_noise, usage)


def draw_changing_problem(seed: list[int], traits: Traits, schedule: Schedule) -> ChangingProblem:
    """Draws until a problem has room for the schedule, which is kept, so that large changes are not thinned out."""
    for attempt in count():
        problem = draw_problem([*seed, attempt], traits.inputs, traits.constraints)
        if found := _set_in_motion(np.random.default_rng([*seed, attempt, 2**16]), problem, traits, schedule):
            return found
    raise AssertionError("unreachable")
