"""Classical modifier adaptation, the baseline.

Each iteration measures the plant at u and one short step along each input, filters the plant-model differences in
value (epsilon) and gradient (lambda), and moves to the optimum of model + epsilon + lambda (u' - u).
"""

from collections.abc import Generator

import numpy as np
from scipy.optimize import minimize

from app.benchmark.records import BenchmarkError, Proposal
from app.plant.compiled import compile_plant
from app.plant.layout import Array
from app.plant.parsing import parse_definition
from plant_sim.plant import Document
from plant_sim.simulation import MoveResult

DEFAULT_GAIN = 0.5
PROBE = 0.025  # of each input's range: the paper's step of 0.1 on the quadratic plant


class ClassicalAdaptation:
    def __init__(self, document: Document, history: list[Document], gain: float = DEFAULT_GAIN) -> None:
        self._plant = compile_plant(parse_definition(document))
        if self._plant.model is None:
            raise BenchmarkError("Classical modifier adaptation needs a model. Choose a plant that has one.")
        self._model = self._plant.model
        self._statement = statement = self._plant.statement
        self._span = statement.upper - statement.lower
        self._gain = gain
        start = (statement.inputs.flatten(document["start"]) - statement.lower) / self._span
        self._moves = self._iterate(start, self._measured(history[-1]) if history else None)
        self._next = next(self._moves)
        self._pending: Array | None = None

    def propose(self) -> Proposal:
        if self._pending is not None:
            self._next, self._pending = self._moves.send(self._pending), None
        return self._next

    def observe(self, result: MoveResult) -> None:
        if result.patch or result.disturbances:
            raise BenchmarkError("Classical modifier adaptation follows no patch or disturbance. Use another scenario.")
        self._pending = self._measured(result.measurement)

    def _iterate(self, here: Array, measured: Array | None) -> Generator[Proposal, Array, None]:
        """Yields moves and is sent their measured cost and constraints. Inputs are scaled to [0, 1]."""
        epsilon = np.zeros(len(self._statement.rows))
        lambda_ = np.zeros((len(epsilon), len(here)))
        if measured is None:
            measured = yield self._proposal(here)
        while True:
            slopes = np.empty_like(lambda_)
            for axis, direction in enumerate(np.eye(len(here))):
                step = PROBE if here[axis] + PROBE <= 1 else -PROBE
                probed = yield self._proposal(here + step * direction, probe=True)
                slopes[:, axis] = (probed - measured) / step
            modelled, modelled_slopes = self._modelled(here)
            epsilon += self._gain * (measured - modelled - epsilon)
            lambda_ += self._gain * (slopes - modelled_slopes - lambda_)
            here = self._solve(here, epsilon, lambda_)
            measured = yield self._proposal(here)

    def _solve(self, here: Array, epsilon: Array, lambda_: Array) -> Array:
        """The optimum of the modified model, or `here` when none is found."""
        scale = np.linalg.norm(self._modelled(here)[1] + lambda_, axis=1).clip(min=1e-12)

        def values(point: Array) -> Array:
            return (self._modelled(point)[0] + epsilon + lambda_ @ (point - here)) / scale

        def slopes(point: Array) -> Array:
            return (self._modelled(point)[1] + lambda_) / scale[:, None]

        found = minimize(
            lambda point: values(point)[0],
            here,
            jac=lambda point: slopes(point)[0],
            method="SLSQP",
            bounds=[(0, 1)] * len(here),
            constraints={"type": "ineq", "fun": lambda p: -values(p)[1:], "jac": lambda p: -slopes(p)[1:]},
            options={"ftol": 1e-10},
        )
        return found.x if (values(found.x)[1:] <= 1e-6).all() else here

    def _inputs(self, scaled: Array) -> Array:
        return (self._statement.lower + scaled * self._span).clip(self._statement.lower, self._statement.upper)

    def _proposal(self, scaled: Array, probe: bool = False) -> Proposal:
        return Proposal(self._statement.inputs.record(self._inputs(scaled)), probe)

    def _modelled(self, scaled: Array) -> tuple[Array, Array]:
        """The model's cost and constraints, and their slopes by the scaled inputs."""
        conditions = np.concatenate([self._inputs(scaled), self._statement.nominal])[None]
        outputs, jacobian = self._model.derivatives(conditions)
        rows, by_conditions, by_outputs = self._plant.linearize(conditions, outputs)
        return rows[0], (by_conditions[0] + by_outputs[0] @ jacobian[0])[:, : len(scaled)] * self._span

    def _measured(self, measurement: Document) -> Array:
        statement = self._statement
        conditions = statement.conditions.table([measurement["inputs"] | measurement.get("disturbances", {})])
        return statement.values(conditions, statement.outputs.table([measurement["outputs"]]))[0]
