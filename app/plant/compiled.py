"""A definition as functions with exact derivatives. CasADi is not safe in threads, so use these in one only."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from app.plant.definition import PlantDefinition, SteadyStateModel, TableModel
from app.plant.language.symbolic import SYMBOLIC, Compiled, column, scalars
from app.plant.layout import Array
from app.plant.models.explicit import ExplicitModel
from app.plant.models.implicit import ImplicitModel
from app.plant.models.table.smooth import SmoothTable
from app.plant.statement import Statement
from app.plant.switching.units import NO_UNIT

MATHEMATICAL_PARTS = {"inputs", "outputs", "disturbances", "parameters", "objective", "constraints", "start", "model"}
CACHED_NUMBERS = 40_000

Model = ExplicitModel | ImplicitModel | SmoothTable


class CompiledPlant:
    def __init__(self, definition: PlantDefinition, fingerprint: str) -> None:
        self.fingerprint = fingerprint
        self.statement = statement = Statement(definition)
        start = statement.inputs.flatten(definition.start or {})
        middle = (statement.lower + statement.upper) / 2
        self.reference = np.concatenate([np.where(np.isnan(start), middle, start), statement.nominal])

        self.model = _model_of(definition, statement, self.reference)
        self._answers: dict[bytes, Array] = {}
        self.modelled = np.zeros(statement.outputs.size, dtype=bool) if self.model is None else self.model.modelled

        conditions, outputs = ca.SX.sym("z", statement.conditions.size), ca.SX.sym("y", statement.outputs.size)
        rows = symbolic_rows(statement, scalars(conditions), scalars(outputs))
        by_conditions, by_outputs = ca.jacobian(rows, conditions), ca.jacobian(rows, outputs)
        self._rows = Compiled(ca.vertcat(conditions, outputs), [rows, by_conditions, by_outputs])
        self.uses_condition = ca.DM(by_conditions.sparsity(), 1).full() > 0
        self.uses_output = ca.DM(by_outputs.sparsity(), 1).full() > 0

    def outputs_at_reference(self) -> Array:
        """The model's, with NaN for those that it leaves out."""
        if self.model is None:
            return np.full(self.statement.outputs.size, np.nan)
        [outputs] = self.model.values(self.statement.arguments_at(self.reference[None]))
        return np.where(self.statement.resting_outputs(self.reference), 0.0, np.where(self.modelled, outputs, np.nan))

    @cached_property
    def outputs_with_all_running(self) -> Array:
        """The model's, with each unit in the middle of its range."""
        statement, conditions = self.statement, self.reference.copy()
        if self.model is None:
            return np.full(statement.outputs.size, np.nan)
        conditions[statement.units.index] = ((statement.units.least + statement.upper) / 2)[statement.units.index]
        return self.model.values(statement.arguments_at(conditions[None]))[0]

    def model_outputs(self, arguments: Array) -> Array:
        """The model's outputs (points, outputs). Every step asks again for the measured points, so answers are kept."""
        assert self.model is not None
        if len(self._answers) * (arguments.shape[1] + len(self.modelled) + 30) > CACHED_NUMBERS:
            self._answers.clear()
        keys = [point.tobytes() for point in arguments]
        new = {key: index for index, key in enumerate(keys) if key not in self._answers}
        if new:
            self._answers.update(zip(new, self.model.values(arguments[list(new.values())]), strict=True))
        return np.array([self._answers[key] for key in keys]).reshape(len(keys), len(self.modelled))

    def linearize(self, conditions: Array, outputs: Array) -> tuple[Array, Array, Array]:
        """The statement's rows (points, rows), and their Jacobians by conditions and by outputs."""
        rows, by_conditions, by_outputs = self._rows(np.concatenate([conditions, outputs], axis=1))
        return rows[:, :, 0], by_conditions, by_outputs


def symbolic_rows(statement: Statement, conditions: list[Any], outputs: list[Any]) -> Any:
    """A stopped unit's outputs count as 0. The limits on that unit alone keep the values that they have as it runs."""
    rows, units = statement.evaluate(SYMBOLIC, conditions, outputs), statement.units
    if not statement.has_own_outputs:
        return column(rows)
    counted = [
        output if unit == NO_UNIT else ca.if_else(conditions[unit] < units.threshold[unit], 0, output)
        for output, unit in zip(outputs, units.owner.tolist(), strict=True)
    ]
    choices = zip(statement.owner_of_rows, statement.evaluate(SYMBOLIC, conditions, counted), rows, strict=True)
    return column([shared if unit == NO_UNIT else own for unit, shared, own in choices])


def _model_of(definition: PlantDefinition, statement: Statement, reference: Array) -> Model | None:
    model = definition.model
    if isinstance(model, TableModel):
        return SmoothTable.of(model, statement)
    if isinstance(model, SteadyStateModel) and model.states:
        return ImplicitModel(model, statement, statement.arguments_at(reference))
    return None if model is None else ExplicitModel(model, statement)


@dataclass(frozen=True)
class _Mathematics:
    """Equal for definitions that compile to the same plant."""

    text: str
    definition: PlantDefinition = field(compare=False)


def compile_plant(definition: PlantDefinition) -> CompiledPlant:
    if isinstance(definition.model, TableModel):
        text = definition.model_dump_json(include=MATHEMATICAL_PARTS - {"model"}, exclude_defaults=True)
        return _compile_with_table(_Mathematics(text + definition.model.digest, definition))
    text = definition.model_dump_json(include=MATHEMATICAL_PARTS, exclude_defaults=True)
    return _compile(_Mathematics(text, definition))


def _compiled(mathematics: _Mathematics) -> CompiledPlant:
    return CompiledPlant(mathematics.definition, hashlib.blake2b(mathematics.text.encode(), digest_size=8).hexdigest())


_compile = lru_cache(maxsize=256)(_compiled)
_compile_with_table = lru_cache(maxsize=32)(_compiled)  # each keeps its rows alive
