"""What can be said of a sound definition before any measurement. None of it is a reason to refuse one."""

from dataclasses import dataclass

import numpy as np

from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition

TRIAL_READINGS = 200


@dataclass(frozen=True)
class LimitAtStart:
    name: str
    margin: float  # of its tightest side and element; negative when it is broken
    outputs: dict[str, float]  # the model's, of those that this side names

    @property
    def is_broken(self) -> bool:
        """By more than rounding."""
        return self.margin < -1e-9


def limits_at_the_start(definition: PlantDefinition) -> list[LimitAtStart]:
    """Each inequality that the start and the model settle between them."""
    if definition.start is None:
        return []
    plant = compile_plant(definition)
    statement, start = plant.statement, plant.reference[None]
    outputs = plant.outputs_at_reference()
    margins = 0.0 - statement.values(start, outputs[None])[0]

    found, is_resting = [], statement.resting_rows(plant.reference)
    for name in definition.constraints:
        rows = [row for row in statement.rows_of(name) if not is_resting[row]]
        if not rows or np.isnan(margins[rows]).any() or statement.is_equality[rows].any():
            continue
        tightest = rows[int(np.argmin(margins[rows]))]
        named = np.flatnonzero(plant.uses_output[tightest]).tolist()
        predicted = {statement.outputs.labels[index]: float(outputs[index]) for index in named}
        found.append(LimitAtStart(name, float(margins[tightest]), predicted))
    return found


def never_finite(definition: PlantDefinition) -> list[str]:
    """The fields that no readings, of any size or sign, give a value."""
    plant, rng = compile_plant(definition), np.random.default_rng(0)
    shape = (TRIAL_READINGS, plant.statement.outputs.size)
    negative_share = np.linspace(-1, 1, TRIAL_READINGS)[:, None]  # so that half of the trials are all positive
    readings = 10 ** rng.uniform(-4, 6, shape) * np.where(rng.random(shape) < negative_share, -1, 1)
    values = plant.statement.values(np.tile(plant.reference, (len(readings), 1)), readings)
    rows = np.flatnonzero(~np.isfinite(values).any(axis=0) & ~plant.statement.resting_rows(plant.reference)).tolist()
    return list(dict.fromkeys(plant.statement.rows[row].field for row in rows))


def idle_parameters(definition: PlantDefinition) -> list[str]:
    """The uncertain ones that move none of the model's outputs, so that no measurement can tell of them."""
    plant = compile_plant(definition)
    statement = plant.statement
    if plant.model is None or not statement.uncertain.size:
        return list(definition.uncertain)
    inputs = np.random.default_rng(0).uniform(statement.lower, statement.upper, (8, statement.inputs.size))
    conditions = np.vstack([plant.reference, np.hstack([inputs, np.tile(statement.nominal, (len(inputs), 1))])])
    slopes = plant.model.derivatives(statement.arguments_at(conditions))[1][:, :, statement.conditions.size :]
    felt = {statement.uncertain.names[index] for index in np.flatnonzero((np.abs(slopes) > 0).any(axis=(0, 1)))}
    return [name for name in definition.uncertain if name not in felt]
