"""What every simulated plant offers: its noise-free behaviour, its optimum and the definition a user would write."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from scipy.optimize import minimize

from plant_sim.space import InputSpace, Point

Document = dict[str, Any]
# Rounding in the equations must not count as a broken limit. In standard deviations of the limit's noise.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Truth:
    """A plant's noise-free steady state."""

    inputs: Point
    outputs: Point
    objective: float  # in the definition's sign
    cost: float  # the objective with the sign that makes less better
    constraints: dict[str, float]  # one for each element; zero or less is met


def definition_text(name: str) -> str:
    return (files("plant_sim") / "definitions" / f"{name}.yaml").read_text(encoding="utf-8")


@cache
def _definition_from_file(name: str) -> Document:
    return YAML(typ="safe", pure=True).load(definition_text(name))


class Plant(ABC):
    """A plant under fixed conditions. It never changes; a scenario swaps it for another."""

    name: str
    moves: int
    """The length of a benchmark run."""
    noise: Mapping[str, float]
    """The standard deviation of each output that the definition names."""
    constraint_noise: Mapping[str, float]
    """The standard deviation of a measured constraint value."""
    history: list[Point]
    """Where the plant ran before the optimiser came. The last point, if there is any, is the start."""

    @abstractmethod
    def outputs(self, inputs: Point) -> Point:
        """The noise-free outputs."""

    @abstractmethod
    def objective(self, inputs: Point, outputs: Point) -> float:
        """The objective in the definition's sign, from true or measured outputs."""

    @abstractmethod
    def constraints(self, outputs: Point) -> dict[str, float]:
        """By how much each limit is exceeded, from true or measured outputs."""

    def definition(self) -> Document:
        """What the service is told: the nominal model, and nothing of the truth or the noise."""
        return copy.deepcopy(_definition_from_file(self.name))

    def disturbances(self) -> dict[str, float]:
        """The present values of the measured disturbances."""
        return {}

    @cached_property
    def space(self) -> InputSpace:
        return InputSpace(self.definition()["inputs"])

    @cached_property
    def start(self) -> Point:
        return self.definition()["start"]

    @cached_property
    def sign(self) -> float:
        """Turns the objective into a cost."""
        return -1.0 if "maximize" in self.definition()["objective"] else 1.0

    def evaluate(self, inputs: Point) -> Truth:
        outputs = self.outputs(inputs)
        objective = self.objective(inputs, outputs)
        return Truth(dict(inputs), outputs, objective, self.sign * objective, self.constraints(outputs))

    def excess(self, truth: Truth) -> float:
        """How far the worst limit is broken, in standard deviations of its noise; 0 when all are met."""
        worst = max((value / self.constraint_noise[name] for name, value in truth.constraints.items()), default=0.0)
        return worst if worst > _ROUNDING else 0.0

    @cached_property
    def optimum(self) -> Truth:
        """Found by SLSQP on the true equations."""

        @cache
        def truth_at(scaled: tuple[float, ...]) -> Truth:
            return self.evaluate(self.space.point(np.array(scaled)))

        def margins(scaled: np.ndarray) -> list[float]:
            # A hundred standard deviations is about a limit's own range, so this puts all of them near 1.
            values = truth_at(tuple(scaled)).constraints
            return [-value / (100 * self.constraint_noise[name]) for name, value in values.items()]

        first = self.space.scaled(self.start).clip(0, 1)
        scale = abs(truth_at(tuple(first)).cost) or 1.0
        found = minimize(
            lambda scaled: truth_at(tuple(scaled)).cost / scale,
            first,
            method="SLSQP",
            bounds=[(0, 1)] * len(first),
            constraints={"type": "ineq", "fun": margins},
            options={"ftol": 1e-10, "maxiter": 300},
        )
        optimum = truth_at(tuple(found.x))
        if not found.success or self.excess(optimum):
            raise ArithmeticError(f"Found no optimum of {self.name}: {found.message}")
        return optimum
