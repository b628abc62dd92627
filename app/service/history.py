"""Reading plants and their histories. Archived plants can be read too."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.optimizer.problem.readings import readings
from app.optimizer.records import Reading
from app.service import disturbances
from app.service.change import definition_of, require_plant
from app.service.context import Service
from app.service.errors import NotFoundError
from app.service.solving.arguments import parsed
from app.service.solving.packing import Packed, unpack
from app.service.terms import Terms, TermsLog
from app.store import events, measurements, plants, reported_changes, setpoints
from app.store.events import Event
from app.store.measurements import StoredMeasurement
from app.store.paging import Window
from app.store.plants import DefinitionVersion, Plant
from app.store.reported_changes import ReportedChange
from app.store.setpoints import StoredSetpoint


class Measured(NamedTuple):
    row: StoredMeasurement
    now: Reading
    then: Reading  # under the definition and the grade of its own time
    grade: str | None


def get_plant(service: Service, plant_id: str) -> Plant:
    with service.database.read() as connection:
        return require_plant(connection, plant_id, even_archived=True)


def disturbances_now(service: Service, plant: Plant) -> dict[str, float]:
    """The values that the next setpoint is for."""
    nominal = {name: item.nominal for name, item in definition_of(plant).disturbances.items()}
    if not nominal:
        return {}
    with service.database.read() as connection:
        return nominal | disturbances.in_force(plant, measurements.latest(connection, plant.id))


def plant_page(service: Service, window: Window, *, archived: bool, among: Collection[str] | None) -> list[Plant]:
    with service.database.read() as connection:
        return plants.page(connection, window, archived=archived, among=among)


def version_page(service: Service, plant: Plant, window: Window) -> Sequence[DefinitionVersion]:
    with service.database.read() as connection:
        return plants.version_page(connection, plant.id, window)


def document_of(service: Service, plant: Plant, version: int | None) -> str:
    if version is None:
        return plant.document
    if version > plant.version:
        raise NotFoundError(f"Plant '{plant.id}' has no version {version}. Its latest is {plant.version}.")
    with service.database.read() as connection:
        return plants.document_of(connection, plant.id, version)


def measurement_page(service: Service, plant: Plant, window: Window) -> list[Measured]:
    with service.database.read() as connection:
        return _with_readings(connection, plant, measurements.page(connection, plant.id, window))


def get_measurement(service: Service, plant: Plant, measurement_id: int) -> Measured:
    with service.database.read() as connection:
        row = measurements.get(connection, plant.id, measurement_id)
        if row is None:
            raise NotFoundError(f"Plant '{plant.id}' has no measurement {measurement_id}. Look its id up in the list.")
        return _with_readings(connection, plant, [row])[0]


def _with_readings(connection: Connection, plant: Plant, rows: list[StoredMeasurement]) -> list[Measured]:
    if not rows:
        return []
    # A disturbance that a row lacks is carried over from the row before.
    oldest_first = sorted(rows, key=lambda row: (row.time, row.id))
    packed = (Packed(row.id, row.time, row.received_at, row.content).without(row.withdrawn) for row in oldest_first)
    unpacked, log = unpack(packed), TermsLog.read(connection, plant.id)
    terms_of, today = _terms_of(connection, log, oldest_first), Terms(plant.version, plant.grade)
    found = {today: readings(definition_of(plant), unpacked)}
    for terms, document in log.documents(connection, set(terms_of) - {today}).items():
        found[terms] = readings(parsed(document), unpacked)
    by_id = {
        row.id: Measured(row, found[today][place], found[terms][place], terms.grade)
        for place, (row, terms) in enumerate(zip(oldest_first, terms_of, strict=True))
    }
    return [by_id[row.id] for row in rows]


def _terms_of(connection: Connection, log: TermsLog, oldest_first: list[StoredMeasurement]) -> list[Terms]:
    if len(log.terms) == 1:
        return [log.terms[0]] * len(oldest_first)
    later = measurements.first_revision_after(connection, log.plant_id, oldest_first[-1].time)
    revisions = np.minimum.accumulate(
        [later or oldest_first[-1].revision, *(row.revision for row in oldest_first[::-1])]
    )
    times = np.array([row.time.timestamp() for row in oldest_first])
    return [log.terms[event] for event in log.in_force(revisions[:0:-1], times).tolist()]


def setpoint_page(service: Service, plant: Plant, window: Window) -> list[StoredSetpoint]:
    with service.database.read() as connection:
        return setpoints.page(connection, plant.id, window)


def get_setpoint(service: Service, plant: Plant, setpoint_id: int) -> StoredSetpoint:
    with service.database.read() as connection:
        row = setpoints.get(connection, plant.id, setpoint_id)
    if row is None:
        raise NotFoundError(f"Plant '{plant.id}' has no setpoint {setpoint_id}. Look its id up in the list.")
    return row


def change_page(service: Service, plant: Plant, window: Window) -> list[ReportedChange]:
    with service.database.read() as connection:
        return reported_changes.page(connection, plant.id, window)


def event_page(service: Service, plant: Plant, window: Window, kinds: Collection[str]) -> list[Event]:
    with service.database.read() as connection:
        return events.page(connection, plant.id, window, kinds)
