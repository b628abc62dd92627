"""The family's members: each a drawn problem, dressed in engineering units and written as a definition."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np

from plant_sim.family.dressing import Output, draw_input, draw_limited_output, scaled_inputs
from plant_sim.family.mismatch import ModelQuality, nominal_surface
from plant_sim.family.problems import draw_history, draw_problem
from plant_sim.family.surfaces import Surface, rounded
from plant_sim.plant import Document, Plant, Truth
from plant_sim.space import Point

_SEED = 2021
_HALF = 60
TUNING = [f"random-{number}" for number in range(_HALF)]
REPORTING = [f"random-{number}" for number in range(_HALF, 2 * _HALF)]
LARGE = "random-large"


@dataclass(frozen=True)
class Traits:
    inputs: int
    constraints: int
    model: ModelQuality
    noise: float  # as a share of the start's gap for the objective, and of its spread over the box for a limit
    history: bool


def _traits_of_half(half: int) -> list[Traits]:
    """Each level of each trait is equally common in each half; the traits are shuffled independently."""
    rng = np.random.default_rng([_SEED, half])
    levels: list[Any] = [range(1, 11), range(6), get_args(ModelQuality), (0.003, 0.01, 0.03), (True, False)]
    columns = [[level[index % len(level)] for index in rng.permutation(_HALF)] for level in levels]
    return [Traits(*row) for row in zip(*columns, strict=True)]


TRAITS = {
    **dict(zip(TUNING + REPORTING, _traits_of_half(0) + _traits_of_half(1), strict=True)),
    LARGE: Traits(inputs=30, constraints=30, model="biased", noise=0.01, history=True),
}


class RandomPlant(Plant):
    def __init__(self, name: str) -> None:
        self.name = name
        self.traits = traits = TRAITS[name]
        self.moves = 10 + 5 * traits.inputs
        number = list(TRAITS).index(name)
        self._problem = problem = draw_problem([_SEED, 2, number], traits.inputs, traits.constraints)

        rng = np.random.default_rng([_SEED, 3, number])
        self._inputs = dict(draw_input(rng, index + 1) for index in range(traits.inputs))
        self._objective = Output.draw(rng, "objective", "$/h", problem.cost)
        self._limits = [draw_limited_output(rng, number, g) for number, g in enumerate(problem.limits, start=1)]
        self._outputs = [self._objective, *self._limits]
        self._definition = self._write_definition(rng)

        self.constraint_noise = {limit.name: traits.noise * abs(limit.scale) for limit in self._limits}
        objective_noise = traits.noise * problem.start_gap * abs(self._objective.scale)
        self.noise = {self._objective.name: objective_noise, **self.constraint_noise}
        self.history = [self._point(z) for z in draw_history(rng, problem)] if traits.history else []

    def _point(self, scaled: np.ndarray) -> Point:
        return {
            name: rounded(entry["lower"] + z * (entry["upper"] - entry["lower"]), 10)
            for (name, entry), z in zip(self._inputs.items(), scaled, strict=True)
        }

    def _write_definition(self, rng: np.random.Generator) -> Document:
        traits, start = self.traits, self._problem.start
        define = scaled_inputs(self._inputs)
        names, outputs = list(define), {}
        for number, output in enumerate(self._outputs):
            nominal = nominal_surface(rng, output.surface, start, traits.model, is_cost=output is self._objective)
            define |= nominal.written(f"f{number}", names)
            outputs[output.name] = output.written(f"f{number}")
        return {
            "id": self.name,
            "description": f"A random plant with a {traits.model} model.",
            "inputs": self._inputs,
            "outputs": {output.name: {"unit": output.unit} for output in self._outputs},
            "objective": {"minimize" if self._objective.scale > 0 else "maximize": self._objective.name},
            "constraints": {limit.name: limit.limit for limit in self._limits},
            "start": self._point(start),
            "model": {"kind": "steady_state", "define": define, "outputs": outputs},
        }

    def definition(self) -> Document:
        return copy.deepcopy(self._definition)

    @property
    def surfaces(self) -> dict[str, Surface]:
        """The true ones, by the names that the model has for its own."""
        return {f"f{number}": output.surface for number, output in enumerate(self._outputs)}

    def outputs(self, inputs: Point) -> Point:
        z = self.space.scaled(inputs)
        return {output.name: output.level + output.scale * float(output.surface(z)) for output in self._outputs}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return outputs[self._objective.name]

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {g.name: (outputs[g.name] - g.level) * (1 if g.scale > 0 else -1) for g in self._limits}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {limit.name: limit.level for limit in self._limits}

    @cached_property
    def optimum(self) -> Truth:
        return self.evaluate(self.space.point(self._problem.optimum))
