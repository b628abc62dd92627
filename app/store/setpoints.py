"""Setpoints: at most one for each revision of a plant, and never changed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection, and_, bindparam, select

from app.store import paging
from app.store.prepared import Prepared
from app.store.tables import plants, setpoints

Origin = Literal["step", "failure", "off", "approval"]


@dataclass(frozen=True)
class StoredSetpoint:
    plant_id: str
    id: int
    revision: int
    version: int
    created_at: datetime
    expires_at: datetime
    mode: str
    origin: Origin
    step_id: int | None  # the setpoint whose step chose `inputs`, if one did
    approved: bool  # whether an operator approved exactly `inputs`
    inputs: dict[str, Any]  # what was served
    decision: dict[str, Any]  # what the optimiser said

    @property
    def proposal(self) -> dict[str, Any] | None:
        """The inputs of a move that needs approval."""
        wanted = _wanted(self.decision)
        return None if wanted == self.inputs else wanted


def _wanted(decision: dict[str, Any]) -> dict[str, Any]:
    return decision.get("switch", decision)["inputs"]


@dataclass(frozen=True)
class Current:
    """A plant's latest setpoint, with what decides whether it still stands."""

    revision: int
    mode: str
    archived: bool
    can_start: bool
    setpoint: StoredSetpoint | None


@dataclass(frozen=True)
class Step:
    setpoint: StoredSetpoint
    basis: dict[str, Any]  # the step's arguments, by reference
    checkpoint: str | None  # now and then, the state that it started from


_c = setpoints.c
_COLUMNS = [_c[item.name] for item in fields(StoredSetpoint)]
_OF_PLANT = _c.plant_id == bindparam("plant")
_INSERT = Prepared(setpoints.insert())
_GET = select(*_COLUMNS).where(_OF_PLANT, _c.id == bindparam("id"))
_STEP_ID = select(_c.step_id).where(_OF_PLANT, _c.id == bindparam("id"))
_CURRENT = Prepared(
    select(plants.c.revision, plants.c.headline, plants.c.archived_at, plants.c.measured_at, *_COLUMNS)
    .outerjoin_from(plants, setpoints, and_(_c.plant_id == plants.c.id, _c.id == plants.c.last_setpoint_id))
    .where(plants.c.id == bindparam("plant"))
)


def insert(connection: Connection, row: StoredSetpoint, basis: dict[str, Any] | None, checkpoint: str | None) -> None:
    _INSERT.run(connection, vars(row) | {"basis": basis, "checkpoint": checkpoint})


def get(connection: Connection, plant_id: str, setpoint_id: int) -> StoredSetpoint | None:
    row = connection.execute(_GET, {"plant": plant_id, "id": setpoint_id}).first()
    return None if row is None else StoredSetpoint(*row)


def step_id_of(connection: Connection, plant_id: str, setpoint_id: int) -> int | None:
    return connection.execute(_STEP_ID, {"plant": plant_id, "id": setpoint_id}).scalar()


def current(connection: Connection, plant_id: str) -> Current | None:
    row = _CURRENT.first(connection, {"plant": plant_id})
    if row is None:
        return None
    revision, headline, archived_at, measured_at, *columns = row
    setpoint = StoredSetpoint(*columns) if columns[0] else None
    return Current(revision, headline["mode"], bool(archived_at), bool(measured_at or headline["has_start"]), setpoint)


def last_before(connection: Connection, plant_id: str, revision: int) -> StoredSetpoint | None:
    query = select(*_COLUMNS).where(_OF_PLANT, _c.revision < revision).order_by(_c.revision.desc()).limit(1)
    row = connection.execute(query, {"plant": plant_id}).first()
    return None if row is None else StoredSetpoint(*row)


def sent(connection: Connection, plant_id: str) -> Sequence[tuple[int, dict[str, Any]]]:
    """The revision and inputs of each that the plant was meant to follow, oldest first."""
    query = select(_c.revision, _c.inputs).where(_OF_PLANT, (_c.mode == "auto") | _c.approved).order_by(_c.id)
    return connection.execute(query, {"plant": plant_id}).all()


def decided_inputs(connection: Connection, plant_id: str, ids: Collection[int]) -> list[dict[str, Any]]:
    if not ids:
        return []
    query = select(_c.decision).where(_OF_PLANT, _c.id.in_(ids)).order_by(_c.id)
    return [_wanted(decision) for decision in connection.execute(query, {"plant": plant_id}).scalars()]


def by_ids(connection: Connection, plant_id: str, ids: Collection[int]) -> list[StoredSetpoint]:
    query = select(*_COLUMNS).where(_OF_PLANT, _c.id.in_(list(ids))).order_by(_c.id)
    return [StoredSetpoint(*row) for row in connection.execute(query, {"plant": plant_id})]


def page(connection: Connection, plant_id: str, window: paging.Window) -> list[StoredSetpoint]:
    query = select(*_COLUMNS).where(_c.plant_id == plant_id)
    return [StoredSetpoint(*row) for row in paging.fetch(connection, query, [_c.id], window)]


def step_page(connection: Connection, plant_id: str, window: paging.Window) -> list[Step]:
    query = select(*_COLUMNS, _c.basis, _c.checkpoint).where(_c.plant_id == plant_id, _c.origin == "step")
    return [Step(StoredSetpoint(*row[:-2]), *row[-2:]) for row in paging.fetch(connection, query, [_c.id], window)]


def checkpoint_at_or_before(connection: Connection, plant_id: str, setpoint_id: int) -> int | None:
    query = select(_c.id).where(_OF_PLANT, _c.id <= setpoint_id, _c.checkpoint.is_not(None))
    return connection.execute(query.order_by(_c.id.desc()).limit(1), {"plant": plant_id}).scalar()
