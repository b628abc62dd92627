"""Draws a true problem of each kind, in scaled inputs z. Surfaces change by about 1 across a third of the range."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from plant_sim.family.problems import Problem, draw_cost, draw_limit, unit_vector
from plant_sim.family.surfaces import Curve, Surface
from plant_sim.steep.responses import Form, Response

Kind = Literal["exponential", "cliff", "corridor", "ridge", "units", "faint", "arc", "decoy"]


@dataclass(frozen=True)
class Draft:
    start: np.ndarray
    costs: list[Surface]  # each is measured, and they add up
    limits: list[Response]
    budget: float | None = None  # on the sum of z
    spends_it_all: bool = False

    def problem(self) -> Problem:
        size = len(self.start)
        surfaces = [limit.surface for limit in self.limits]
        if self.budget is not None:
            surplus = Surface(-self.budget, np.ones(size), ())
            surfaces += [surplus, surplus.times(-1)][: 1 + self.spends_it_all]
        return Problem(reduce(_plus, self.costs), surfaces, self.start, self.start)


def _plus(a: Surface, b: Surface) -> Surface:
    return Surface(a.offset + b.offset, a.slope + b.slope, a.curves + b.curves)


def _bent_plane(rng: np.random.Generator, slope: np.ndarray, start: np.ndarray, bend: float) -> Surface:
    """0 at the start, with this slope there."""
    direction = unit_vector(rng, len(start))
    square = Curve("square", bend, direction, float(-direction @ start))
    return Surface(0.0, slope, (square,)).with_value(start, 0.0)


def _gentle(rng: np.random.Generator, surface: Surface) -> Response:
    """As an upper or a lower limit."""
    return Response(surface, "linear", rng.uniform(0.04, 0.15) * rng.choice((-1, 1)))


def _bowl(rng: np.random.Generator, size: int, form: Form, rates: tuple[float, float]) -> Draft:
    start, best = rng.uniform(0.1, 0.9, size).round(2), rng.uniform(-0.1, 1.1, size)
    first, *others = (draw_limit(rng, start, best.clip(0, 1), n == 0 or rng.random() < 0.5) for n in range(3))
    limits = [Response(first, form, rng.uniform(*rates))]
    for surface in others[: rng.integers(3)]:
        limits.append(Response(surface, form, rng.uniform(*rates)) if rng.random() < 0.5 else _gentle(rng, surface))
    return Draft(start, [draw_cost(rng, best)], limits)


def _corridor(rng: np.random.Generator, size: int) -> Draft:
    """Two impurities that trade off across a band 3 to 8% of the range wide, which follows no input."""
    start = rng.uniform(0.15, 0.85, size).round(2)
    across = rng.uniform(0.5, 1, size) * rng.choice((-1, 1), size)
    wall = _bent_plane(rng, 3 * across / np.linalg.norm(across), start, rng.uniform(-0.8, 0.8))
    width, place = 3 * rng.uniform(0.03, 0.08), rng.uniform(0.3, 0.7)
    sides = wall.with_value(start, -place * width), wall.times(-1).with_value(start, -(1 - place) * width)
    limits = [Response(side, "exponential", rng.uniform(1, 2.2) / width) for side in sides]
    return Draft(start, [draw_cost(rng, rng.uniform(0, 1, size))], limits)


def _ridge(rng: np.random.Generator, size: int) -> Draft:
    """The cost pushes into the corner of two limits, and falls only gently along it."""
    start = rng.uniform(0.2, 0.8, size).round(2)
    along, push, side = np.linalg.qr(rng.normal(size=(size, 3))).Q.T
    along = along * np.sign(along @ (0.5 - start))
    angle = rng.uniform(0.5, 1.1)
    normals = (np.cos(angle) * push + sign * np.sin(angle) * side for sign in (1, -1))
    walls = [_bent_plane(rng, 3 * normal, start, rng.uniform(-0.3, 0.6)) for normal in normals]
    limits = [_gentle(rng, wall.with_value(start, -rng.uniform(0.15, 0.4))) for wall in walls]
    cost = _bent_plane(rng, -3 * push - rng.uniform(0.6, 1.2) * along, start, rng.uniform(0.1, 0.5))
    return Draft(start, [cost], limits)


def _units(rng: np.random.Generator, size: int) -> Draft:
    """Each unit's cost depends on its own input, with diminishing returns, and they share one resource."""
    start = np.full(size, round(rng.uniform(0.25, 0.55), 2))
    costs = []
    for axis in np.eye(size):
        returns = Curve("log", -rng.uniform(0.3, 1.2), axis, rng.uniform(0.1, 0.4))
        wear = Curve("square", rng.uniform(0, 1), axis, 0.0)
        costs.append(Surface(0.0, rng.uniform(-1, 0.5) * axis, (returns, wear)).with_value(start, 0.0))
    emission = _bent_plane(rng, rng.uniform(0.3, 2, size), start, 0.5).with_value(start, -rng.uniform(0.3, 0.8))
    spends_it_all = bool(rng.random() < 0.5)
    spare = 0.0 if spends_it_all else rng.choice((0.0, 0.1 * size))
    return Draft(start, costs, [_gentle(rng, emission)], round(float(start.sum() + spare), 2), spends_it_all)


def _arc(rng: np.random.Generator, size: int) -> Draft:
    """One limit is an ellipsoid. The cost pushes outward, and is lowest 45 to 80 degrees round it from the start."""
    outward, onward = np.linalg.qr(rng.normal(size=(size, 2))).Q.T
    radius, angle = rng.uniform(0.45, 0.7), rng.uniform(0.8, 1.4)
    at_best = np.cos(angle) * outward + np.sin(angle) * onward
    middle = rng.uniform(0.4, 0.6, size) - radius * (outward + at_best) / 2
    start = (middle + radius * outward).clip(0.05, 0.95).round(2)
    axes = np.linalg.qr(rng.normal(size=(size, size))).Q
    bends = (Curve("square", rng.uniform(1, 2) / radius, axis, float(-axis @ middle)) for axis in axes)
    wall = Surface(0.0, np.zeros(size), tuple(bends)).with_value(start, -rng.uniform(0.1, 0.3))
    limit = _gentle(rng, wall) if rng.random() < 0.5 else Response(wall, "exponential", rng.uniform(0.5, 1.5))
    return Draft(start, [_bent_plane(rng, -3 * at_best, start, rng.uniform(0.1, 0.5))], [limit])


def _decoy(rng: np.random.Generator, size: int) -> Draft:
    """The cost first sends one input to a bound. Once a second has gone most of its way, it is best far from there."""
    start, best = rng.uniform(0.2, 0.8, size).round(2), rng.uniform(0.15, 0.85, size)
    pair = rng.permutation(size)[:2]
    is_mirrored = rng.random(2) < 0.5
    start[pair] = np.abs(is_mirrored - rng.uniform(0.06, 0.16, 2)).round(2)
    best[pair] = np.abs(is_mirrored - rng.uniform([0.35, 0.8], [0.6, 0.95]))
    follower, leader = np.eye(size)[pair] * np.where(is_mirrored, -1, 1)[:, None]
    valley = follower - rng.uniform(1.3, 1.8) * leader
    directions = [valley, *np.delete(np.eye(size), pair[0], axis=0)]
    weights = [rng.uniform(2, 3), *rng.uniform(0.8, 2, size - 1)]
    bends = (Curve("square", weight, way, float(-way @ best)) for weight, way in zip(weights, directions, strict=True))
    limit = _gentle(rng, draw_limit(rng, start, best, binding=False))
    return Draft(start, [Surface(0.0, np.zeros(size), tuple(bends))], [limit])


KINDS: dict[Kind, Callable[[np.random.Generator, int], Draft]] = {
    "exponential": lambda rng, size: _bowl(rng, size, "exponential", (1.5, 4)),
    "cliff": lambda rng, size: _bowl(rng, size, "cliff", (4, 10)),
    "corridor": _corridor,
    "ridge": lambda rng, size: _ridge(rng, max(size, 3)),
    "units": lambda rng, size: _units(rng, size + 1),
    "faint": lambda rng, size: _bowl(rng, size, "linear", (0.04, 0.15)),
    "arc": _arc,
    "decoy": _decoy,
}


def with_the_first_limit_at(draft: Draft, excess: float) -> Draft:
    """Tightened until the start is past it by about this share of its level."""
    first, *others = draft.limits
    surface = first.surface.with_value(draft.start, excess / abs(first.rate))
    return replace(draft, limits=[replace(first, surface=surface), *others])
