"""What a check says of a sound definition, in sentences."""

from collections.abc import Iterator

import numpy as np

from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.errors import Findings
from app.plant.foresight import idle_parameters, limits_at_the_start, never_finite
from app.plant.table_findings import table_findings


def findings_of(definition: PlantDefinition) -> Findings:
    plant, limits = compile_plant(definition), limits_at_the_start(definition)
    table = table_findings(definition)
    notes, warnings = [*table.notes], [*table.warnings]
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
    for name, spec in definition.outputs.items():
        if spec.lab and spec.noise is None and name in plant.statement.names_in_rows():
            why = "A lab's few results take days to show it, and until then the moves stay cautious."
            warnings.append(f"{name} has no noise. Give the lab's standard deviation as outputs.{name}.noise. {why}")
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
