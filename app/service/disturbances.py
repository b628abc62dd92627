"""Disturbances posted alone, ahead of any steady state."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from app.service.change import Change, changing, definition_of
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.validation import Checker
from app.store import measurements
from app.store.measurements import StoredMeasurement
from app.store.plants import Plant

Moment = tuple[datetime, float]
"""A time, and a measurement id to settle ties by order of arrival."""


def _moment(posted: dict[str, Any]) -> Moment:
    return datetime.fromisoformat(posted["time"]), posted["after_measurement"] + 0.5


def posted_since(plant: Plant, measurement: StoredMeasurement | None) -> dict[str, float]:
    names = definition_of(plant).disturbances
    return {
        name: posted["value"]
        for name, posted in plant.posted_disturbances.items()
        if name in names and (measurement is None or _moment(posted) > (measurement.time, measurement.id))
    }


def in_force(plant: Plant, latest: StoredMeasurement | None) -> dict[str, float]:
    """The latest known value of each disturbance that has one."""
    known = (latest.values.get("disturbances", {}) if latest else {}) | posted_since(plant, latest)
    specs = definition_of(plant).disturbances
    return {name: known[name] for name, spec in specs.items() if name in known and spec.valid.holds(known[name])}


def note_validity(change: Change, values: Mapping[str, float]) -> dict[str, float]:
    """Those of the latest values that are `valid`. The others are kept apart, for their alarm, until one is."""
    plant, specs = change.plant, change.definition.disturbances
    invalid = {name: value for name, value in values.items() if not specs[name].valid.holds(value)}
    standing = {name: value for name, value in (plant.invalid_disturbances or {}).items() if name not in values}
    if (standing | invalid) != (plant.invalid_disturbances or {}):
        plant.invalid_disturbances = standing | invalid
        change.raise_revision()
    return {name: value for name, value in values.items() if name not in invalid}


def fill_in(change: Change, timed: list[tuple[datetime, dict[str, float]]]) -> None:
    """Give each new measurement the disturbances that it leaves out, as they were at its time."""
    plant, names = change.plant, change.definition.disturbances
    previous: Moment | None = None
    previous_values: dict[str, float] = {}
    for time, values in sorted(timed, key=lambda pair: pair[0]):
        missing = [name for name in names if name not in values]
        if missing and plant.measured_at and (previous is None or previous[0] < plant.measured_at):
            stored = measurements.latest(change.connection, plant.id, until=time)
            if stored and (previous is None or stored.time > previous[0]):
                previous, previous_values = (stored.time, stored.id), stored.values.get("disturbances", {})
        for name in missing:
            posted = plant.posted_disturbances.get(name)
            if posted and _moment(posted)[0] <= time and (previous is None or previous < _moment(posted)):
                values[name] = posted["value"]
            elif name in previous_values and names[name].valid.holds(previous_values[name]):
                values[name] = previous_values[name]
        previous, previous_values = (time, math.inf), values


def record(change: Change, values: Mapping[str, Any], time: datetime | None = None) -> dict[str, float]:
    """Note the values, and return all that are in force. Repeating a value leaves the setpoint standing."""
    plant = change.plant
    checker = Checker()
    clean = checker.values("", values, change.definition.disturbances)
    checker.finish()
    clean = note_validity(change, clean)
    latest = measurements.latest(change.connection, plant.id)
    before = in_force(plant, latest)
    posted = dict(plant.posted_disturbances)
    for name, value in clean.items():
        last_time = _moment(posted[name])[0] if name in posted else None
        moment = time or max(filter(None, (change.now, plant.measured_at, last_time)))
        if before.get(name) != value and (last_time is None or moment >= last_time):
            posted[name] = {"value": value, "time": moment.isoformat(), "after_measurement": plant.last_measurement_id}
    if posted != plant.posted_disturbances:
        plant.posted_disturbances = posted
    after = in_force(plant, latest)
    if changed := {name: value for name, value in after.items() if before.get(name) != value}:
        change.raise_revision()
        listed = ", ".join(f"{name} is now {value:g}" for name, value in changed.items())
        change.log("disturbances_changed", f"{listed}.", disturbances=changed)
    return after


def post(service: Service, plant_id: str, values: Mapping[str, Any], actor: str) -> tuple[dict[str, float], int]:
    """The values in force, and the plant's revision."""
    with changing(service, plant_id, actor) as change:
        if not change.definition.disturbances:
            raise InvalidError.at("disturbances", "This plant has none. Add them to its definition first.")
        return record(change, values), change.plant.revision
