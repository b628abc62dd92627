"""Measurements as arrays, and the objective and margins that they show. Needs no CasADi."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from app.optimizer.problem.constants import DEADBAND, EQUALITY_DEADBAND
from app.optimizer.records import Measurement, Reading
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement


def conditions_of(statement: Statement, measurements: Sequence[Measurement]) -> Array:
    """Inputs and disturbances, shape (measurements, conditions).

    A disturbance left out keeps its previous value, or its nominal one. A fixed input left out is at its bound.
    """
    inputs = statement.units.zeroed(statement.inputs.table(m.inputs for m in measurements))
    inputs = np.where(np.isnan(inputs) & (statement.lower == statement.upper), statement.lower, inputs)
    disturbances = np.vstack([statement.nominal, statement.disturbances.table(m.disturbances for m in measurements)])
    return np.hstack([inputs, carried_forward(disturbances)[1:]])


def carried_forward(table: Array) -> Array:
    """With each NaN replaced by the last value above it, if there is one."""
    given_at = np.where(np.isnan(table), 0, np.arange(len(table))[:, None])
    return np.take_along_axis(table, np.maximum.accumulate(given_at, axis=0), axis=0)


def readings(definition: PlantDefinition, measurements: Sequence[Measurement]) -> list[Reading]:
    statement = Statement(definition)
    outputs = statement.outputs.table(m.outputs for m in measurements)
    values = statement.values(conditions_of(statement, measurements), outputs)
    objectives = _with_gaps(statement.sign * values[:, 0])
    margins = {
        name: _with_gaps(-np.fmax.reduce(values[:, statement.rows_of(name)], axis=1)) for name in definition.constraints
    }
    return [
        Reading(objective=objective, margins={name: column[index] for name, column in margins.items()})
        for index, objective in enumerate(objectives)
    ]


def broken_limits(
    definition: PlantDefinition,
    measurement: Measurement,
    noise: Mapping[str, float],
    doubted: Collection[str | None] = (),
) -> list[str]:
    """Those broken by more than their `noise` explains: beside a limit, many sound readings fall just over.

    A reading that is outside its `valid`, or of a `doubted` output, breaks none.
    """
    statement = Statement(definition)
    outputs, conditions = statement.outputs.table([measurement.outputs]), conditions_of(statement, [measurement])
    outputs[:, [label in doubted for label in statement.outputs.labels]] = np.nan
    inputs = conditions[:, : statement.inputs.size]
    for table, (lowest, highest) in ((inputs, statement.valid_inputs), (outputs, statement.valid_outputs)):
        table[(table < lowest) | (table > highest)] = np.nan
    [values] = statement.values(conditions, outputs)
    deadbands = np.array([DEADBAND * noise.get(row.constraint or "", 0.0) for row in statement.rows])
    if statement.is_equality.any():
        deadbands = np.where(statement.is_equality, EQUALITY_DEADBAND * statement.sizes, deadbands)
    return [name for name in definition.constraints if (values > deadbands)[statement.rows_of(name)].any()]


def _with_gaps(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def stated_noise_of(definition: PlantDefinition, outputs: Array) -> Array:
    """The definition's noise for each of these readings (measurements, outputs); 0 where it states none."""
    noise = np.zeros_like(outputs)
    elements = ((spec, index) for spec in definition.outputs.values() for index in range(spec.size or 1))
    for column, (spec, index) in enumerate(elements):
        if spec.noise is not None:
            noise[:, column] = spec.noise_at(index, np.nan_to_num(outputs[:, column]))
    return noise
