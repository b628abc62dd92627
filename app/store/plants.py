"""A plant's own row, which is also its write lock, and the versions of its definition."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, literal, select

from app.store import paging
from app.store.prepared import Prepared
from app.store.tables import definitions, plants


@dataclass
class Plant:
    id: str
    created_at: datetime
    defined_at: datetime
    archived_at: datetime | None = None
    measured_at: datetime | None = None  # the time of the latest measurement that is not excluded
    version: int = 0  # of the definition
    revision: int = 0  # of the definition and the data together
    last_measurement_id: int = 0
    last_setpoint_id: int = 0
    last_event_id: int = 0
    last_change_id: int = 0  # of those that people have reported
    steps: int = 0
    open_setpoint_id: int | None = None  # the setpoint whose step produced the optimiser's state
    headline: dict[str, Any] = field(default_factory=dict)  # what a list of plants shows of the definition
    outlook: dict[str, Any] | None = None  # and of the latest setpoint
    posted_disturbances: dict[str, Any] = field(default_factory=dict)  # those posted without a measurement
    held: dict[str, Any] | None = None  # the point served outside auto mode
    rejected_ids: list[int] = field(default_factory=list)  # setpoints whose proposals were turned down
    steady_state: dict[str, Any] | None = None  # progress of detection from raw samples
    read_at: datetime | None = None  # as `measured_at`, of those with a reading, while the latest have none
    alarms: list[dict[str, Any]] | None = None  # as of the latest setpoint
    acceptances: list[dict[str, Any]] | None = None  # of alarms
    operator_limits: dict[str, Any] | None = None
    invalid_disturbances: dict[str, float] | None = None  # values that were sent, and that no true one has followed
    baselines: list[dict[str, Any]] | None = None  # oldest first
    benefit: dict[str, Any] | None = None  # the total of the last report on its whole life
    onoff_tests: list[dict[str, Any]] | None = None  # oldest first
    grade: str | None = None  # of those in the definition, the one in force
    document: str = ""  # the definition as the user wrote it, in JSON


class Standing(NamedTuple):
    """The fields of a `Plant` that monitoring needs."""

    id: str
    defined_at: datetime
    measured_at: datetime | None
    read_at: datetime | None
    headline: dict[str, Any]
    outlook: dict[str, Any] | None
    alarms: list[dict[str, Any]] | None


@dataclass(frozen=True)
class DefinitionVersion:
    plant_id: str
    version: int
    created_at: datetime
    actor: str
    document: str


_COLUMNS = [plants.c[item.name] for item in fields(Plant)]
_THIS_PLANT = plants.c.id == bindparam("plant")
_ONE = select(*_COLUMNS).where(_THIS_PLANT)
_GET = Prepared(_ONE)
_GET_WITH_STATE = Prepared(_ONE.add_columns(plants.c.optimizer_state))
_LOCK = Prepared(_ONE.with_for_update(key_share=True))


def insert(connection: Connection, plant: Plant) -> None:
    connection.execute(plants.insert(), vars(plant) | {"optimizer_state": "{}"})


def get(connection: Connection, plant_id: str, *, lock: bool = False) -> Plant | None:
    row = (_LOCK if lock else _GET).first(connection, {"plant": plant_id})
    return None if row is None else Plant(*row)


def get_with_state(connection: Connection, plant_id: str) -> tuple[Plant, str] | None:
    """The plant and its optimiser's state in JSON, as of one moment."""
    row = _GET_WITH_STATE.first(connection, {"plant": plant_id})
    return None if row is None else (Plant(*row[:-1]), row[-1])


def update(connection: Connection, plant_id: str, values: dict[str, Any]) -> None:
    _update_of(*values).run(connection, values | {"plant": plant_id})


@cache
def _update_of(*columns: str) -> Prepared:
    return Prepared(plants.update().where(_THIS_PLANT), columns)


def page(
    connection: Connection, window: paging.Window, *, archived: bool, among: Collection[str] | None
) -> list[Plant]:
    """Plants by id, without their documents."""
    query = select(*_COLUMNS[:-1], literal("")).where(plants.c.archived_at.is_not(None) == archived)
    if among is not None:
        query = query.where(plants.c.id.in_(among))
    return [Plant(*row) for row in paging.fetch(connection, query, [plants.c.id], window)]


def standings(connection: Connection, among: Collection[str] | None) -> list[Standing]:
    """Of the plants that are not archived, by id."""
    query = select(*(plants.c[name] for name in Standing._fields)).where(plants.c.archived_at.is_(None))
    if among is not None:
        query = query.where(plants.c.id.in_(among))
    return [Standing(*row) for row in connection.execute(query.order_by(plants.c.id))]


def insert_version(connection: Connection, version: DefinitionVersion) -> None:
    connection.execute(definitions.insert(), vars(version))


def document_of(connection: Connection, plant_id: str, version: int) -> str:
    query = select(definitions.c.document).where(definitions.c.plant_id == plant_id, definitions.c.version == version)
    return connection.execute(query).scalar_one()


def version_page(connection: Connection, plant_id: str, window: paging.Window) -> Sequence[DefinitionVersion]:
    query = select(definitions).where(definitions.c.plant_id == plant_id)
    return [DefinitionVersion(*row) for row in paging.fetch(connection, query, [definitions.c.version], window)]


def documents_of(connection: Connection, plant_id: str, versions: Collection[int]) -> dict[int, str]:
    query = select(definitions.c.version, definitions.c.document).where(definitions.c.plant_id == plant_id)
    return dict(connection.execute(query.where(definitions.c.version.in_(versions))).all())
