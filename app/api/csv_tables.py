"""The columns of each history as CSV. They follow today's definition, with one for each element of a vector."""

import json
from collections.abc import Mapping
from typing import Any

from app.api.pages import Table
from app.api.replies import ChangeReply, EventReply, MeasurementReply, SetpointReply
from app.plant.definition import PlantDefinition


def _names(declared: Mapping[str, Any], prefix: str = "") -> list[str]:
    names = []
    for name, variable in declared.items():
        size = getattr(variable, "size", None)
        names += [f"{prefix}{name}[{index}]" for index in range(size)] if size else [prefix + name]
    return names


def _cells(declared: Mapping[str, Any], values: Mapping[str, Any]) -> list[Any]:
    cells: list[Any] = []
    for name, variable in declared.items():
        size, value = getattr(variable, "size", None) or 1, values.get(name)
        elements = value if isinstance(value, list) else [value]
        cells += elements if len(elements) == size else [None] * size
    return cells


def _header(before: list[str], variables: list[str], after: list[str]) -> list[str]:
    """A variable keeps its name, so a column of ours that it clashes with gives way."""
    ours = [f"rto.{name}" if name in variables else name for name in before + after]
    return [*ours[: len(before)], *variables, *ours[len(before) :]]


def measurements(definition: PlantDefinition, *, has_grades: bool) -> Table:
    variables = _names({**definition.inputs, **definition.disturbances, **definition.outputs})
    margins = [f"margin.{name}" for name in definition.constraints]
    then = ["grade", *(f"margin_then.{name}" for name in definition.constraints)]
    marks = ["setpoint_id", "flagged", "excluded", "exclusion_reason", "source"]

    def row(item: MeasurementReply) -> list[Any]:
        # A withdrawn reading leaves its column, or it would come back when the file is imported.
        outputs = {name: value for name, value in item.outputs.items() if name not in item.withdrawn}
        return [
            *(item.id, item.time),
            *_cells(definition.inputs, item.inputs),
            *_cells(definition.disturbances, item.disturbances),
            *_cells(definition.outputs, outputs),
            item.objective,
            *(item.margins[name] for name in definition.constraints),
            *(getattr(item, name) for name in marks),
            "; ".join(f"{name} = {json.dumps(item.outputs[name])}: {why}" for name, why in item.withdrawn.items()),
            *([item.grade, *map(item.margins_then.get, definition.constraints)] if has_grades else []),
        ]

    header = _header(["id", "time"], variables, ["objective", *margins, *marks, "withdrawn", *then * has_grades])
    return Table(f"{definition.id}-measurements", header, row)


def setpoints(definition: PlantDefinition) -> Table:
    first = ["id", "created_at", "expires_at", "mode", "status"]
    variables = _names(definition.inputs) + _names(definition.inputs, "proposal.")
    margins = [f"predicted_margin.{name}" for name in definition.constraints]

    def row(item: SetpointReply) -> list[Any]:
        predicted = item.predicted
        limits = predicted.constraints if predicted else {}
        return [
            *(getattr(item, name) for name in first),
            *_cells(definition.inputs, item.inputs),
            *_cells(definition.inputs, item.proposal.inputs if item.proposal else {}),
            *((predicted.objective.mean, predicted.objective.sd) if predicted else (None, None)),
            *(limits[name].margin if name in limits else None for name in definition.constraints),
            item.reason,
        ]

    header = _header(first, variables, ["predicted_objective", "predicted_sd", *margins, "reason"])
    return Table(f"{definition.id}-setpoints", header, row)


def changes(plant_id: str) -> Table:
    names = ["id", "reported_at", "actor", "reason", "time", "after_measurement", "revision"]

    def row(item: ChangeReply) -> list[Any]:
        return [*(getattr(item, name) for name in names), " ".join(item.outputs)]

    return Table(f"{plant_id}-changes", [*names, "outputs"], row)


def events(plant_id: str) -> Table:
    names = ["id", "time", "actor", "kind", "message", "revision"]

    def row(item: EventReply) -> list[Any]:
        return [*(getattr(item, name) for name in names), json.dumps(item.details, ensure_ascii=False)]

    return Table(f"{plant_id}-events", [*names, "details"], row)
