"""A definition as functions with exact derivatives. CasADi is not safe in threads, so use these in one only."""

import hashlib
import json
from functools import lru_cache

import casadi as ca
import numpy as np

from app.plant.definition import PlantDefinition, SteadyStateModel
from app.plant.language.symbolic import SYMBOLIC, Compiled, column, scalars
from app.plant.layout import Array
from app.plant.models.explicit import ExplicitModel
from app.plant.models.implicit import ImplicitModel
from app.plant.statement import Statement

MATHEMATICAL_PARTS = {"inputs", "outputs", "disturbances", "parameters", "objective", "constraints", "start", "model"}
CACHED_NUMBERS = 40_000


class CompiledPlant:
    def __init__(self, definition: PlantDefinition, fingerprint: str) -> None:
        self.fingerprint = fingerprint
        self.statement = statement = Statement(definition)
        start = statement.inputs.flatten(definition.start or {})
        middle = (statement.lower + statement.upper) / 2
        self.reference = np.concatenate([np.where(np.isnan(start), middle, start), statement.nominal])

        model = definition.model
        self.model: ExplicitModel | ImplicitModel | None = None
        if isinstance(model, SteadyStateModel) and model.states:
            self.model = ImplicitModel(model, statement, self.reference)
        elif model is not None:
            self.model = ExplicitModel(model, statement)
        self._answers: dict[bytes, Array] = {}
        self.modelled = np.array([model is not None and name in model.outputs for name in statement.outputs.names])

        conditions, outputs = ca.SX.sym("z", statement.conditions.size), ca.SX.sym("y", statement.outputs.size)
        rows = column(statement.evaluate(SYMBOLIC, scalars(conditions), scalars(outputs)))
        by_conditions, by_outputs = ca.jacobian(rows, conditions), ca.jacobian(rows, outputs)
        self._rows = Compiled(ca.vertcat(conditions, outputs), [rows, by_conditions, by_outputs])
        self.uses_condition = ca.DM(by_conditions.sparsity(), 1).full() > 0
        self.uses_output = ca.DM(by_outputs.sparsity(), 1).full() > 0

    def model_outputs(self, conditions: Array) -> Array:
        """The model's outputs (points, outputs). Every step asks again for the measured points, so answers are kept."""
        assert self.model is not None
        if len(self._answers) * (conditions.shape[1] + len(self.modelled) + 30) > CACHED_NUMBERS:
            self._answers.clear()
        keys = [point.tobytes() for point in conditions]
        new = {key: index for index, key in enumerate(keys) if key not in self._answers}
        if new:
            self._answers.update(zip(new, self.model.values(conditions[list(new.values())]), strict=True))
        return np.array([self._answers[key] for key in keys]).reshape(len(keys), len(self.modelled))

    def linearize(self, conditions: Array, outputs: Array) -> tuple[Array, Array, Array]:
        """The statement's rows (points, rows), and their Jacobians by conditions and by outputs."""
        rows, by_conditions, by_outputs = self._rows(np.concatenate([conditions, outputs], axis=1))
        return rows[:, :, 0], by_conditions, by_outputs


def compile_plant(definition: PlantDefinition) -> CompiledPlant:
    return _compile(definition.model_dump_json(include=MATHEMATICAL_PARTS, exclude_defaults=True))


@lru_cache(maxsize=256)
def _compile(document: str) -> CompiledPlant:
    definition = PlantDefinition.model_validate({"id": "plant", **json.loads(document)})
    return CompiledPlant(definition, hashlib.blake2b(document.encode(), digest_size=8).hexdigest())
