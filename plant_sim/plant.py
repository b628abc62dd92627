"""What every simulated plant offers: its noise-free behaviour, its optimum and the definition a user would write."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from types import MappingProxyType
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from scipy.optimize import minimize

from plant_sim.space import InputSpace, Point

Document = dict[str, Any]
# Rounding in the equations must not count as a broken limit. In standard deviations of the limit's noise.
_ROUNDING = 1e-6
# Stands for the noise of a limit on the inputs alone, as a share of its size. Such a limit must hold to 1e-9.
_EXACTNESS = 1e-3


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
    noise_share: Mapping[str, float] = MappingProxyType({})
    """More noise, as a share of an output's value."""
    objective_noise: float = 0.0
    """The standard deviation of a measured objective, on a plant whose scores allow for it."""
    constraint_noise: Mapping[str, float]
    """The standard deviation of a measured constraint value."""
    history: list[Point]
    """Where the plant ran before the optimiser came. The last point, if there is any, is the start."""
    near_optimum: Point | None = None
    """Where to look for the optimum, if the start leads to a slightly worse one."""

    @abstractmethod
    def outputs(self, inputs: Point) -> Point:
        """The noise-free outputs."""

    @abstractmethod
    def objective(self, inputs: Point, outputs: Point) -> float:
        """The objective in the definition's sign, from true or measured outputs."""

    @abstractmethod
    def constraints(self, outputs: Point) -> dict[str, float]:
        """By how much each limit is exceeded, from true or measured outputs."""

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        """The same for the limits that name no output."""
        return {}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        """The value of each limit that is not 0."""
        return {}

    def noise_of(self, name: str, outputs: Point) -> np.ndarray:
        """The standard deviation of each element of an output, at these true values."""
        return np.hypot(self.noise[name], self.noise_share.get(name, 0.0) * np.asarray(outputs[name]))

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
        constraints = self.constraints(outputs) | self.input_constraints(inputs)
        return Truth(dict(inputs), outputs, objective, self.sign * objective, constraints)

    def excess(self, truth: Truth) -> float:
        """How far the worst limit is broken, in standard deviations of its noise; 0 when all are met."""
        worst = max(self._in_deviations(truth), default=0.0)
        return worst if worst > _ROUNDING else 0.0

    def overshoot(self, truth: Truth) -> float | None:
        """How far the worst limit is broken, as a share of that limit. None if no limit has a size."""
        sizes = self.limit_sizes(truth.outputs)
        shares = [value / abs(sizes[name]) for name, value in truth.constraints.items() if name in sizes]
        if not shares:
            return None
        return max(*shares, 0.0) if self.excess(truth) else 0.0

    def _in_deviations(self, truth: Truth) -> list[float]:
        noise = {name: _EXACTNESS * size for name, size in self.limit_sizes(truth.outputs).items()}
        noise |= self.constraint_noise
        return [value / noise[name] for name, value in truth.constraints.items()]

    @cached_property
    def optimum(self) -> Truth:
        """Found by SLSQP on the true equations."""

        @cache
        def truth_at(scaled: tuple[float, ...]) -> Truth:
            return self.evaluate(self.space.point(np.array(scaled)))

        def margins(scaled: np.ndarray) -> list[float]:
            # A hundred standard deviations is about a limit's own range, so this puts all of them near 1.
            return [-value / 100 for value in self._in_deviations(truth_at(tuple(scaled)))]

        first = self.space.scaled(self.near_optimum or self.start).clip(0, 1)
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
