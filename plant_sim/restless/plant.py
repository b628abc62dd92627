"""What every plant with dynamics offers. `u` is its inputs in the definition's order, and `d` its one disturbance."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy.optimize import minimize

from plant_sim.plant import Document

SAMPLES_TO_SETTLE = 80
_WEATHER_POINTS = 7


class RestlessPlant(ABC):
    name: str
    settling: float
    """Seconds."""
    noise: Sequence[float]
    """Of one raw sample of each output."""

    @abstractmethod
    def definition(self) -> Document:
        """A wrong steady-state model and the settling time, and nothing else about the dynamics."""

    @abstractmethod
    def at_rest(self, u: np.ndarray, d: float) -> np.ndarray:
        """The state."""

    @abstractmethod
    def advanced(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        """The state one sample later."""

    @abstractmethod
    def outputs(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray: ...

    @abstractmethod
    def terms(self, outputs: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        """The cost, then by how much each limit is exceeded, as a share of its size."""

    def unmeasured(self, seconds: float) -> np.ndarray | float:
        """What else moves the outputs. It has a mean of 0, and no part in the steady state."""
        return 0.0

    def steady(self, u: np.ndarray, d: float) -> np.ndarray:
        return self.terms(self.outputs(self.at_rest(u, d), u, d), u, d)

    @property
    def sample_time(self) -> float:
        return self.settling / SAMPLES_TO_SETTLE

    def timing(self) -> Document:
        return {"learn_from": "transients", "settling_time": self.settling, "window": self.settling / 4}

    def of_inputs(self, key: str) -> np.ndarray:
        return np.array([spec[key] for spec in self.definition()["inputs"].values()], dtype=float)

    @cached_property
    def start(self) -> np.ndarray:
        definition = self.definition()
        return np.array([definition["start"][name] for name in definition["inputs"]], dtype=float)

    @cached_property
    def disturbance(self) -> Document:
        [spec] = self.definition()["disturbances"].values()
        return spec

    @cached_property
    def weather_grid(self) -> np.ndarray:
        return np.linspace(self.disturbance["lower"], self.disturbance["upper"], _WEATHER_POINTS)

    @cached_property
    def best_costs(self) -> np.ndarray:
        """Along the `weather_grid`."""
        return np.array([self.steady(u, d)[0] for u, d in zip(self.best_inputs(0.0), self.weather_grid, strict=True)])

    @cached_property
    def start_costs(self) -> np.ndarray:
        return np.array([self.steady(self.start, d)[0] for d in self.weather_grid])

    def least_and_first_costs(self, d: float) -> tuple[float, float]:
        """At rest: at the optimum, and at the start."""
        least, first = (float(np.interp(d, self.weather_grid, each)) for each in (self.best_costs, self.start_costs))
        return least, first

    def objective_of(self, cost: float) -> float:
        return -cost if "maximize" in self.definition()["objective"] else cost

    def first_guess(self) -> np.ndarray:
        """Of the optimum."""
        return self.start

    def best_inputs(self, backoff: float) -> np.ndarray:
        """Along the `weather_grid`, with each limit kept this share of its size away."""
        found = [self.first_guess()]
        for d in self.weather_grid:
            found.append(self._optimum(d, backoff, found[-1]))
        return np.array(found[1:])

    def _optimum(self, d: float, backoff: float, first: np.ndarray) -> np.ndarray:
        lower, span = self.of_inputs("lower"), self.of_inputs("upper") - self.of_inputs("lower")

        @cache
        def terms_at(scaled: tuple[float, ...]) -> np.ndarray:
            return self.steady(lower + np.array(scaled) * span, d)

        scale = abs(self.steady(self.start, d)[0]) or 1.0
        found = minimize(
            lambda scaled: terms_at(tuple(scaled))[0] / scale,
            (first - lower) / span,
            method="SLSQP",
            bounds=[(0, 1)] * len(span),
            constraints={"type": "ineq", "fun": lambda scaled: -terms_at(tuple(scaled))[1:] - backoff},
            options={"ftol": 1e-10, "maxiter": 200},
        )
        return lower + found.x * span
