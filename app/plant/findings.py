"""What a check says of a sound definition, in sentences."""

from collections.abc import Iterator

import numpy as np

from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.errors import Findings
from app.plant.foresight import idle_parameters, limits_at_the_start, never_finite
from app.plant.models.table.smooth import SmoothTable
from app.plant.statement import Statement
from app.plant.switching.units import NO_UNIT

POOR_FIT = 0.05
"""Of an output's range over the cases."""
POOR_COVER = 0.7
"""Of an input's range between its bounds."""


def findings_of(definition: PlantDefinition) -> Findings:
    plant, limits = compile_plant(definition), limits_at_the_start(definition)
    notes: list[str] = []
    warnings: list[str] = []
    if isinstance(plant.model, SmoothTable):
        notes += _table_notes(plant.model, plant.statement)
        warnings += _table_warnings(plant.model, plant.statement)
    if limits:
        notes.append("At the start:")
    for limit in limits:
        predicted = ", ".join(f"{label} = {value:.4g}" for label, value in list(limit.outputs.items())[:4])
        by_model = f"; the model gives {predicted}" if predicted else ""
        expression = definition.constraints[limit.name].expression
        notes.append(f"  {limit.name} ({expression}): margin {limit.margin:.3g}{by_model}")
        if limit.is_broken:
            mend = "Check the start, or the model if you know the start to be safe." if limit.outputs else "Move it."
            warnings.append(f"the start breaks {limit.name}. {mend}")
    for field in never_finite(definition):
        mend = "Look for a division by zero, or a log or root of a negative."
        warnings.append(f"{field} has no finite value for any trial readings. {mend}")
    for name in idle_parameters(definition):
        warnings.append(f"{name} moves none of the model's outputs, so it cannot be fitted. Use it in the model.")
    warnings += _jumps_between_grades(definition)
    for index in np.flatnonzero(plant.statement.units.has_two_levels & ~plant.statement.units.may_stop).tolist():
        label = plant.statement.inputs.labels[index]
        notes.append(
            f"{label} has two levels, so it is never probed. It is switched only when that is within the risk."
        )
    return Findings(notes, warnings)


def _jumps_between_grades(definition: PlantDefinition) -> Iterator[str]:
    """A setpoint keeps to the bounds before it keeps to max_move."""
    patched = [name for name, grade in definition.grades.items() if grade.inputs]
    every = [definition, *map(definition.in_grade, patched)]
    for name in definition.inputs:
        for ranges in zip(*(each.inputs[name].ranges for each in every), strict=True):
            jump = max(np.ptp([item.lower for item in ranges]), np.ptp([item.upper for item in ranges]))
            if jump > ranges[0].max_move:
                yield (
                    f"a change of grade may move {name} by {jump:g} at once, past its max_move, to get within the new "
                    "bounds. For a ramp, keep the bounds and give the grade a limit on an output."
                )
                break


def _table_notes(table: SmoothTable, statement: Statement) -> Iterator[str]:
    failed = f", of which {table.failed:,} failed" if table.failed else ""
    if table.failures.mark_a_region:
        failed += ". Those lie together, and the model has no answer there"
    elif table.failed:
        failed += ". Those lie apart, so their neighbours bridge them"
    yield f"The table has {table.cases:,} cases{failed}."
    yield "Each output's error, on cases that were left out of the fit:"
    for index, label in enumerate(statement.outputs.labels):
        if (curve := table.curves.get(index)) is None:
            yield f"  {label}: not in the table, so it is learned from data alone"
        elif curve.is_logarithmic:
            yield f"  {label}: {_percent(curve.error)} of its value ({curve.form.name}, of the logarithm)"
        else:
            yield f"  {label}: {curve.error:.2g}, or {_percent(_share(table, index))} of its range ({curve.form.name})"


def _table_warnings(table: SmoothTable, statement: Statement) -> Iterator[str]:
    for index, curve in table.curves.items():
        if (curve.error / 4 if curve.is_logarithmic else _share(table, index)) > POOR_FIT:
            label = statement.outputs.labels[index]
            yield f"the table predicts {label} poorly. Add cases, and look for some that did not converge."
    ends = dict(zip(table.varied.tolist(), zip(table.lowest, table.highest, strict=True), strict=True))
    for index in np.flatnonzero(statement.upper > statement.lower).tolist():
        label, lower, upper = statement.inputs.labels[index], statement.lower[index], statement.upper[index]
        has_shared_outputs = (statement.is_output_named & table.modelled & (statement.units.owner == NO_UNIT)).any()
        if statement.units.has_a_gap[index] and has_shared_outputs and index in ends and ends[index][0] > 0:
            yield f"no case has {label} stopped, so the model can only guess at that. Add cases with it at 0."
        if index not in ends:
            yield f"{label} is the same in every case, so the model knows nothing of its effect. Vary it."
        elif min(ends[index][1], upper) - max(ends[index][0], lower) < POOR_COVER * (upper - lower):
            extent = f"from {ends[index][0]:.4g} to {ends[index][1]:.4g}, and its bounds from {lower:g} to {upper:g}"
            yield f"the cases have {label} {extent}. The model is trusted less outside them. Check its unit too."


def _share(table: SmoothTable, index: int) -> float:
    return float(table.curves[index].error / (table.spans[index] or 1.0))


def _percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
