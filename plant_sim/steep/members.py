"""The steep family's members: each a drawn problem, given instruments and written as a definition."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any, Literal

import numpy as np

from plant_sim.family.mismatch import nominal_surface
from plant_sim.family.problems import Problem, solved
from plant_sim.family.surfaces import Surface, rounded
from plant_sim.plant import Document, Plant, Truth
from plant_sim.space import Point
from plant_sim.steep.kinds import KINDS, Draft, Kind, with_the_first_limit_at
from plant_sim.steep.responses import Response

_SEED = 2026
_SPAN = 10.0  # of every input, which starts at 0
_COST_RATE = 0.1
_SMALLEST_GAP = 0.3


@dataclass(frozen=True)
class Traits:
    kind: Kind
    size: int
    model: Literal["good", "biased", "none"]
    start: Literal["inside", "on a limit", "past a limit"]
    noise: Literal["constant", "a share of the reading"]


def _block(seed: int, members: int, kinds: Sequence[Kind], sizes: range) -> list[Traits]:
    """In which the levels of each trait are equally frequent."""
    rng = np.random.default_rng([_SEED, seed])
    levels: list[Any] = [
        kinds,
        sizes,
        ("good", "biased", "none"),
        ("inside", "inside", "on a limit", "past a limit"),
        ("constant", "a share of the reading"),
    ]
    columns = [[level[index % len(level)] for index in rng.permutation(members)] for level in levels]
    return [Traits(*row) for row in zip(*columns, strict=True)]


# A member's number seeds it, so a new kind goes into new blocks at the end. Tuning and reporting take turns.
_BLOCKS = [
    *(
        _block(seed, 60, ("exponential", "cliff", "corridor", "ridge", "units", "faint"), range(2, 6))
        for seed in (0, 1)
    ),
    *(_block(seed, 24, ("arc", "decoy"), range(3, 9)) for seed in (4, 5)),
]
_MEMBERS = [(place % 2 == 0, traits) for place, block in enumerate(_BLOCKS) for traits in block]
TRAITS = {f"steep-{number}": traits for number, (_, traits) in enumerate(_MEMBERS)}
TUNING = [name for name, (is_for_tuning, _) in zip(TRAITS, _MEMBERS, strict=True) if is_for_tuning]
REPORTING = [name for name in TRAITS if name not in TUNING]


def _draw(number: int, traits: Traits, limit_noise: float) -> tuple[Draft, Problem]:
    """Draws until there is something to gain, and short feasible steps from the start lead to the optimum."""
    for attempt in count():
        rng = np.random.default_rng([_SEED, 2, number, attempt])
        draft = KINDS[traits.kind](rng, traits.size)
        if traits.start != "inside":
            draft = with_the_first_limit_at(draft, 0.0 if traits.start == "on a limit" else 2 * limit_noise)
        if (problem := solved(draft.problem(), rng, _SMALLEST_GAP)) is not None:
            return draft, problem
    raise AssertionError("unreachable")


class SteepPlant(Plant):
    def __init__(self, name: str) -> None:
        self.name = name
        self.traits = traits = TRAITS[name]
        number = list(TRAITS).index(name)
        rng = np.random.default_rng([_SEED, 3, number])
        limit_noise = float(rng.choice((0.002, 0.005, 0.01)))  # as a share of the limit
        self._draft, self._problem = draft, problem = _draw(number, traits, limit_noise)
        self.moves = 20 + 5 * len(draft.start)

        cost_level = rounded(10 ** rng.uniform(0, 4), 2)
        self._costs = {
            f"cost_{index}": Response(surface, "linear", _COST_RATE, cost_level)
            for index, surface in enumerate(draft.costs, start=1)
        }
        self._limits = {
            f"quality_{index}": replace(limit, level=rounded(10 ** rng.uniform(-2, 3), 2))
            for index, limit in enumerate(draft.limits, start=1)
        }
        self._responses = self._costs | self._limits
        self._definition = self._write_definition(rng)

        share_of_the_gain = rng.uniform(0.4, 1.2) if traits.kind == "faint" else rng.choice((0.01, 0.03, 0.06))
        self.objective_noise = float(share_of_the_gain * problem.start_gap * _COST_RATE * cost_level)
        self.constraint_noise = {name: limit_noise * limit.level for name, limit in self._limits.items()}
        self.noise = dict.fromkeys(self._costs, self.objective_noise / len(self._costs) ** 0.5) | self.constraint_noise
        if traits.noise != "constant":
            self.noise_share = {name: sd / self._responses[name].level for name, sd in self.noise.items()}
            self.noise = dict.fromkeys(self.noise, 0.0)
        self.history = [self.start]

    def _write_definition(self, rng: np.random.Generator) -> Document:
        draft, traits = self._draft, self.traits
        inputs = [f"u{index + 1}" for index in range(len(draft.start))]
        constraints = {
            name: {"expression": f"{name} {'<=' if limit.rate > 0 else '>='} {limit.level:g}"}
            for name, limit in self._limits.items()
        }
        if draft.budget is not None:
            relation = "==" if draft.spends_it_all else "<="
            constraints["budget"] = {"expression": f"{' + '.join(inputs)} {relation} {_SPAN * draft.budget:g}"}
        return {
            "id": self.name,
            "description": f"A random plant of the kind '{traits.kind}', started {traits.start}.",
            "inputs": {name: {"lower": 0, "upper": _SPAN} for name in inputs},
            "outputs": {name: {} for name in self._responses},
            "objective": {"minimize": " + ".join(self._costs)},
            "constraints": constraints,
            "start": {name: rounded(_SPAN * z) for name, z in zip(inputs, draft.start, strict=True)},
        } | self._write_model(rng, inputs)

    def _write_model(self, rng: np.random.Generator, inputs: list[str]) -> Document:
        if self.traits.model == "none":
            return {}
        define = {f"z_{name}": f"{name} / {_SPAN:g}" for name in inputs}
        scaled_inputs, outputs, start = list(define), {}, self._draft.start
        for name, response in self._responses.items():
            nominal = nominal_surface(rng, response.surface, start, self.traits.model, is_cost=name in self._costs)
            # A steep output's model is off by a factor of a few at the start, and not by many decades.
            offset = float(nominal(start) - response.surface(start)) / max(1.0, abs(response.rate))
            nominal = nominal.with_value(start, float(response.surface(start)) + offset)
            define |= nominal.written(f"f_{name}", scaled_inputs)
            outputs[name] = response.written(f"f_{name}")
        return {"model": {"kind": "steady_state", "define": define, "outputs": outputs}}

    def definition(self) -> Document:
        return copy.deepcopy(self._definition)

    @property
    def surfaces(self) -> dict[str, Surface]:
        """The true ones, by the names that the model has for its own."""
        return {f"f_{name}": response.surface for name, response in self._responses.items()}

    def outputs(self, inputs: Point) -> Point:
        z = self.space.scaled(inputs)
        return {name: response(z) for name, response in self._responses.items()}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return sum(outputs[name] for name in self._costs)

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {name: (outputs[name] - g.level) * (1 if g.rate > 0 else -1) for name, g in self._limits.items()}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        if self._draft.budget is None:
            return {}
        surplus = sum(inputs.values()) - _SPAN * self._draft.budget
        return ({"budget.lower": -surplus} if self._draft.spends_it_all else {}) | {"budget.upper": surplus}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        budget = dict.fromkeys(("budget.lower", "budget.upper"), _SPAN * (self._draft.budget or 1.0))
        return budget | {name: limit.level for name, limit in self._limits.items()}

    @cached_property
    def optimum(self) -> Truth:
        return self.evaluate(self.space.point(self._problem.optimum))
