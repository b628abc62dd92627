"""Models whose outputs follow from the conditions with no equations to solve: formulas and batches."""

from typing import Any

import casadi as ca
import numpy as np

from app.plant.definition import BatchModel, SteadyStateModel
from app.plant.language.expression import parse_expression
from app.plant.language.symbolic import SYMBOLIC, Compiled, column, scalars
from app.plant.layout import Array
from app.plant.models.text import batch_dynamics, batch_recipe, batch_states_of, steady_state_system
from app.plant.statement import Statement


class ExplicitModel:
    def __init__(self, model: SteadyStateModel | BatchModel, statement: Statement) -> None:
        if isinstance(model, BatchModel):
            arguments, outputs, jacobian = _batch(model, statement)
        else:
            arguments = ca.SX.sym("arguments", statement.arguments.size)
            outputs = column(steady_state_system(SYMBOLIC, model, statement, scalars(arguments), [])[1])
            jacobian = ca.jacobian(outputs, arguments)
        self._values = Compiled(arguments, [outputs])
        self._derivatives = Compiled(arguments, [outputs, jacobian])
        self.modelled = np.isin(statement.outputs.names, list(model.outputs))
        # A batch's early outputs cannot depend on later inputs, in the plant as in the model.
        self.causes = np.ones((statement.outputs.size, statement.arguments.size), dtype=bool)
        if isinstance(model, BatchModel):
            self.causes = _causes(model, statement)

    def values(self, arguments: Array) -> Array:
        return self._values(arguments)[0][:, :, 0]

    def derivatives(self, arguments: Array) -> tuple[Array, Array]:
        outputs, jacobian = self._derivatives(arguments)
        return outputs[:, :, 0], jacobian


def _batch(model: BatchModel, statement: Statement) -> tuple[Any, Any, Any]:
    """Arguments, outputs and Jacobian. Chaining each stage's small Jacobian is cheaper than one sweep an input."""
    symbols = ca.SX.sym("arguments", statement.arguments.size)
    initial, durations = batch_recipe(SYMBOLIC, model, statement, scalars(symbols))
    arguments = ca.MX.sym("arguments", statement.arguments.size)
    first = ca.Function("first", [symbols], [column(initial)])
    state = first(arguments)
    sensitivity = ca.jacobian(state, arguments)
    readings, slopes = [], []
    for stage, duration in enumerate(durations):
        advance, linearize = _stage(model, statement, symbols, stage, duration)
        by_state, by_arguments, reading_by_state, reading_by_arguments = linearize(state, arguments)
        state, reading = advance(state, arguments)
        readings.append(reading)
        slopes.append(reading_by_state @ sensitivity + reading_by_arguments)
        sensitivity = by_state @ sensitivity + by_arguments
    outputs, jacobian = [], []
    for name, size in statement.outputs.sizes.items():
        for stage in range(size) if size else [-1]:
            row = list(model.outputs).index(name) if name in model.outputs else None
            outputs.append(ca.MX(1, 1) if row is None else readings[stage][row])
            jacobian.append(ca.MX(1, statement.arguments.size) if row is None else slopes[stage][row, :])
    return arguments, ca.vertcat(*outputs), ca.vertcat(*jacobian)


def _stage(model: BatchModel, statement: Statement, arguments: Any, stage: int, duration: Any) -> tuple[Any, Any]:
    """One stage by the classical Runge-Kutta method: its end state and readings, and their Jacobians."""
    start = ca.SX.sym("states", batch_states_of(model, statement).size)
    rates, outputs = batch_dynamics(SYMBOLIC, model, statement, scalars(arguments), scalars(start), stage)
    rate = ca.Function("rate", [start, arguments], [column(rates)])
    h = duration / model.steps_per_stage
    end = start
    for _ in range(model.steps_per_stage):
        k1 = rate(end, arguments)
        k2 = rate(end + h / 2 * k1, arguments)
        k3 = rate(end + h / 2 * k2, arguments)
        k4 = rate(end + h * k3, arguments)
        end = end + h / 6 * (k1 + 2 * (k2 + k3) + k4)
    both = ca.cse(ca.vertcat(end, ca.Function("read", [start, arguments], [column(outputs)])(end, arguments)))
    jacobian = ca.jacobian(both, ca.vertcat(start, arguments))
    n = start.numel()
    blocks = [jacobian[:n, :n], jacobian[:n, n:], jacobian[n:, :n], jacobian[n:, n:]]
    arguments = [start, arguments]
    return ca.Function("advance", arguments, [both[:n], both[n:]]), ca.Function("linearize", arguments, blocks)


def _causes(model: BatchModel, statement: Statement) -> Any:
    stages = len(model.stages)
    first_felt = [
        index if size == stages and not _sets_recipe(model, name) else 0
        for name, size in statement.arguments.sizes.items()
        for index in range(size or 1)
    ]
    read_at = [
        index if size and name in model.outputs else stages
        for name, size in statement.outputs.sizes.items()
        for index in range(size or 1)
    ]
    return np.greater_equal.outer(read_at, first_felt)


def _sets_recipe(model: BatchModel, name: str) -> bool:
    return any(name in parse_expression("model", text).names() for text in [*model.stages, *model.states.values()])
