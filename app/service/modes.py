"""What becomes of the served point when the mode changes."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from app.optimizer.guard import holding
from app.optimizer.records import Point
from app.optimizer.watching.constants import BY_HAND
from app.plant.definition import PlantDefinition
from app.service.change import Change
from app.service.solving.arguments import Arguments
from app.store import measurements, setpoints


def is_near(definition: PlantDefinition, first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    spans = {name: np.array(item.spans) for name, item in definition.inputs.items()}
    return all(
        np.shape(first[name]) == np.shape(second[name])
        and np.shape(span) in ((), np.shape(first[name]))
        and np.all((np.abs(np.subtract(first[name], second[name])) <= BY_HAND * span) | (span == 0))
        for name, span in spans.items()
        if name in first and name in second and np.any(span)
    )


def switch(change: Change, old_mode: str) -> None:
    """Leaving auto withdraws a move that no measurement has answered. The guard finds a stand-in for a retreat."""
    plant, connection = change.plant, change.connection
    if change.definition.mode == "auto":
        plant.held = None
    elif old_mode == "auto":
        served = setpoints.get(connection, plant.id, plant.last_setpoint_id)
        latest = measurements.latest(connection, plant.id)
        if (
            served
            and latest
            and served.revision >= latest.revision
            and plant.outlook
            and plant.outlook["limits_broken"]
        ):
            plant.held = held_at(served.inputs, latest.id) | {"is_retreat": True}
    elif plant.held:
        plant.held = plant.held | {"approved": None}


def held_at(inputs: Point, measurement_id: int | None, *, approved: Point | None = None) -> dict[str, Any]:
    """`measurement_id` is the latest that was known when the point was chosen; `approved`, a point that stands."""
    return {"inputs": inputs, "measurement_id": measurement_id, "approved": approved}


def next_held(held: dict[str, Any] | None, arguments: Arguments) -> dict[str, Any]:
    before = None if held is None else holding.Held(**held)
    state, measured = json.loads(arguments.state), arguments.unpacked()
    return vars(holding.next_held(arguments.definition, state, measured, arguments.situation, before))
