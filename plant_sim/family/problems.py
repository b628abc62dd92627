"""Draws a true optimisation problem in scaled inputs: minimise a cost while each limit's surface stays at or below 0.

Every surface has a standard deviation of 1 over the input box, so sizes below are in those units.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.optimize import minimize

from plant_sim.family.surfaces import Curve, Shape, Surface

_MIN_START_GAP = 0.5
_MIN_START_MARGIN = 0.3
_MAX_INPUTS_OF_A_LIMIT = 6
_DESCENT_STEP = 0.1
_RESTARTS = 8


@dataclass(frozen=True)
class Problem:
    cost: Surface
    limits: list[Surface]
    start: np.ndarray
    optimum: np.ndarray

    @property
    def start_gap(self) -> float:
        return float(self.cost(self.start) - self.cost(self.optimum))


def unit_vector(rng: np.random.Generator, size: int) -> np.ndarray:
    vector = rng.normal(size=size)
    return vector / np.linalg.norm(vector)


def _random_curve(rng: np.random.Generator, shape: Shape, weight: float, direction: np.ndarray) -> Curve:
    """A curve whose bend lies inside the box."""
    direction = (
        direction * {"square": 1.0, "exp": rng.uniform(1, 2.5), "tanh": rng.uniform(1.5, 3.5), "log": 1.0}[shape]
    )
    if shape == "log":
        shift = rng.uniform(0.15, 0.5) - direction.clip(max=0).sum()
    else:
        shift = -direction @ rng.uniform(0.25, 0.75, len(direction))
    return Curve(shape, weight, direction, float(shift))


def _standardised(rng: np.random.Generator, surface: Surface) -> Surface:
    return surface.times(1 / surface(rng.random((400, len(surface.slope)))).std())


def draw_cost(rng: np.random.Generator, best: np.ndarray) -> Surface:
    """A rotated bowl, up to 20 times steeper one way than another, and bent three ways; level at `best`."""
    size = len(best)
    axes = np.linalg.qr(rng.normal(size=(size, size))).Q
    curves = [_random_curve(rng, "square", 20 ** rng.uniform(-1, 0), axis) for axis in axes]
    curves += [
        _random_curve(rng, "exp", rng.uniform(0.05, 0.3), unit_vector(rng, size)),
        _random_curve(rng, "tanh", rng.uniform(0.02, 0.12), unit_vector(rng, size)),
        _random_curve(rng, "log", -rng.uniform(0.05, 0.3), unit_vector(rng, size)),
    ]
    cost = Surface(0.0, np.zeros(size), tuple(curves)).with_gradient(best, np.zeros(size))
    return _standardised(rng, cost).with_value(best, 0.0)


def draw_limit(rng: np.random.Generator, start: np.ndarray, best: np.ndarray, binding: bool) -> Surface:
    """A curved limit on some of the inputs. A binding one lies across the way from the start to `best`."""
    size = len(start)
    felt = rng.permutation(size) < rng.integers(min(size, 2), min(size, _MAX_INPUTS_OF_A_LIMIT) + 1)

    def direction(lean: np.ndarray | float = 0.0) -> np.ndarray:
        vector = (rng.normal(size=size) / np.sqrt(size) + lean) * felt
        return vector / np.linalg.norm(vector)

    way = (best - start) / np.linalg.norm(best - start)
    slope = direction(way if binding else 0.0)
    shapes: tuple[Shape, ...] = ("exp", "tanh", "log")
    curves = (
        # One in four bulges into the feasible region, which is then not convex.
        _random_curve(rng, "square", rng.uniform(0.3, 1.2) * (1 if rng.random() < 0.75 else -0.5), direction()),
        _random_curve(rng, shapes[rng.integers(3)], rng.uniform(0.1, 0.4), direction(slope)),
    )
    limit = _standardised(rng, Surface(0.0, slope, curves))
    rise = float(limit(best) - limit(start))
    margin = rise * rng.uniform(0.4, 0.85) if binding else max(rise, 0.0) + rng.uniform(0.3, 1.0)
    return limit.with_value(start, -max(margin, _MIN_START_MARGIN))


def local_optimum(problem: Problem, first: np.ndarray, reach: float = 1.0) -> np.ndarray | None:
    """The local optimum within `reach` of `first` along each input, or None."""
    found = minimize(
        problem.cost,
        first,
        jac=problem.cost.gradient,
        method="SLSQP",
        bounds=list(zip((first - reach).clip(0, 1), (first + reach).clip(0, 1), strict=True)),
        constraints=[{"type": "ineq", "fun": m, "jac": m.gradient} for m in (g.times(-1) for g in problem.limits)],
        options={"ftol": 1e-11, "maxiter": 300},
    )
    # Judged by the point: whether SLSQP's last line search succeeds depends on the processor's rounding.
    return found.x if all(limit(found.x) <= 1e-7 for limit in problem.limits) else None


def _descend(problem: Problem) -> np.ndarray | None:
    """Where short feasible steps from the start lead."""
    here = problem.start
    for _ in range(50):
        there = local_optimum(problem, here, _DESCENT_STEP)
        if there is None or problem.cost(here) - problem.cost(there) < 1e-9:
            return there
        here = there
    return None


def solved(problem: Problem, rng: np.random.Generator, smallest_gap: float) -> Problem | None:
    """With its optimum, if there is enough to gain and local descent finds the best of several restarts."""
    if (optimum := _descend(problem)) is None:
        return None
    problem, cost = replace(problem, optimum=optimum), problem.cost
    rivals = (local_optimum(problem, first) for first in rng.random((_RESTARTS, len(optimum))))
    is_sound = problem.start_gap >= smallest_gap and all(z is None or cost(z) > cost(optimum) - 1e-4 for z in rivals)
    return problem if is_sound else None


def draw_problem(seed: list[int], inputs: int, limits: int) -> Problem:
    """Draws until a problem has a sound optimum."""
    for attempt in count():
        rng = np.random.default_rng([*seed, attempt])
        # About one input in six is best at a bound.
        start, best = rng.uniform(0.1, 0.9, inputs).round(2), rng.uniform(-0.1, 1.1, inputs)
        cost = draw_cost(rng, best)
        binding = [number == 0 or rng.random() < 0.5 for number in range(limits)]
        problem = Problem(cost, [draw_limit(rng, start, best.clip(0, 1), b) for b in binding], start, start)
        if cost(start) >= _MIN_START_GAP and (found := solved(problem, rng, _MIN_START_GAP)) is not None:
            return found
    raise AssertionError("unreachable")


def draw_history(rng: np.random.Generator, problem: Problem) -> list[np.ndarray]:
    """Feasible points of ordinary operation about the start, one more than there are inputs, then the start."""
    points: list[np.ndarray] = []
    while len(points) <= len(problem.start):
        z = (problem.start + rng.uniform(0.04, 0.2) * unit_vector(rng, len(problem.start))).clip(0, 1).round(3)
        if all(limit(z) <= 0 for limit in problem.limits):
            points.append(z)
    return [*points, problem.start]
