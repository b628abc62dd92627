"""The point that is served while the optimiser may not move the plant.

It stays put rather than echo each measurement: with a DCS that writes it back, an offset between setpoint and
reading would otherwise walk the plant away.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.optimizer import guard
from app.optimizer.records import Point
from app.plant.definition import PlantDefinition
from app.service.arguments import Arguments, unpack
from app.service.change import Change
from app.store import measurements, setpoints

BY_HAND = 0.05
"""A plant further than this share of an input's range from its setpoint was moved by someone else."""


def is_near(definition: PlantDefinition, first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return all(
        np.shape(first[name]) == np.shape(second[name])
        and np.max(np.abs(np.subtract(first[name], second[name]))) <= BY_HAND * (item.upper - item.lower)
        for name, item in definition.inputs.items()
        if name in first and name in second and item.upper > item.lower
    )


def switch(change: Change, old_mode: str) -> None:
    """Leaving auto withdraws a move that no measurement has answered, unless it leads away from a broken limit."""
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
            plant.held = held_at(served.inputs, latest.id)
    elif plant.held:
        plant.held = plant.held | {"approved": None}


def held_at(inputs: Point, measurement_id: int | None, *, approved: Point | None = None) -> dict[str, Any]:
    """`measurement_id` is the latest that was known when the point was chosen; `approved`, a point that stands."""
    return {"inputs": inputs, "measurement_id": measurement_id, "approved": approved}


def next_held(held: dict[str, Any] | None, arguments: Arguments, fallback: Point) -> dict[str, Any]:
    """An approved point stands while it is within reach. Any other follows the plant when that is moved by hand."""
    definition, situation = arguments.definition, arguments.situation
    latest = unpack(*arguments.measurements[-1]) if arguments.measurements else None
    latest_id = latest.id if latest else None
    position = situation.position or (latest.inputs if latest else None)
    disturbances = {**(latest.disturbances if latest else {}), **situation.disturbances}

    def allowed(point: Mapping[str, Any]) -> Point:
        return guard.nearest_allowed(definition, point, position, disturbances)

    if held and held["approved"]:
        nearest = allowed(held["inputs"])
        if position is None or is_near(definition, nearest, held["approved"]):
            return held_at(nearest, latest_id, approved=held["approved"])
    elif held:
        has_news = latest_id != held["measurement_id"]
        if position is None or not has_news or is_near(definition, held["inputs"], position):
            return held_at(allowed(held["inputs"]), latest_id)
    return held_at(allowed(position or definition.start or fallback), latest_id)
