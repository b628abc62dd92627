"""Measurements. Their values never change; only the marks that say whether they are used do."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Connection, Integer, bindparam, func, select

from app.store import paging
from app.store.prepared import Prepared
from app.store.tables import measurements, receipts


@dataclass(frozen=True)
class StoredMeasurement:
    plant_id: str
    id: int
    revision: int  # the one that it raised the plant to, or that of the measurement that it supersedes
    time: datetime  # its place in the history, which is its arrival if it came with no time or with a later one
    received_at: datetime
    source: str
    setpoint_id: int | None
    flagged: bool
    exclusion_reason: str | None
    content: str  # JSON, which only the solver's process needs to decode
    withdrawn: dict[str, str] | None = None  # why, for each output whose reading a person has withdrawn
    superseded: bool | None = None  # its data was corrected or read anew; it then has an `exclusion_reason` too

    @cached_property
    def values(self) -> dict[str, Any]:
        return json.loads(self.content)


class Brief(NamedTuple):
    """As much of a measurement as a solve needs."""

    id: int
    time: datetime
    received_at: datetime
    flagged: bool
    content: str
    withdrawn: dict[str, str] | None


@dataclass(frozen=True)
class Receipt:
    """What a request stored. One with an idempotency key is kept, to answer its retries."""

    first_id: int
    last_id: int
    revision: int
    fingerprint: str = ""


_c = measurements.c
_OF_PLANT = _c.plant_id == bindparam("plant")
_IN_USE = _c.exclusion_reason.is_(None)
_NEWEST_FIRST = (_c.time.desc(), _c.id.desc())
_INSERT = Prepared(measurements.insert())
_INSERT_RECEIPT = Prepared(receipts.insert())
_LATEST = select(measurements).where(_OF_PLANT, _c.superseded.is_(None)).order_by(*_NEWEST_FIRST).limit(1)
_LATEST_IN_USE = _LATEST.where(_IN_USE)
_LATEST_IN_USE_UNTIL = _LATEST_IN_USE.where(_c.time <= bindparam("until"))
_BRIEF = select(*(_c[name] for name in Brief._fields)).where(_OF_PLANT)
_RECENT = Prepared(
    # The sum keeps the planner on the time index; by primary key it would read and sort the whole history.
    _BRIEF.where(_IN_USE, _c.id + 0 <= bindparam("last_id"))
    .order_by(*_NEWEST_FIRST)
    .limit(bindparam("count", type_=Integer))
)
_BY_IDS = _BRIEF.where(_c.id.in_(bindparam("ids", expanding=True)))
_RECEIPT = Prepared(
    select(receipts.c.first_id, receipts.c.last_id, receipts.c.revision, receipts.c.fingerprint).where(
        receipts.c.plant_id == bindparam("plant"), receipts.c.idempotency_key == bindparam("key")
    )
)


def insert(connection: Connection, rows: Sequence[StoredMeasurement]) -> None:
    _INSERT.run(connection, *map(vars, rows))


def get(connection: Connection, plant_id: str, measurement_id: int) -> StoredMeasurement | None:
    query = select(measurements).where(_OF_PLANT, _c.id == measurement_id)
    row = connection.execute(query, {"plant": plant_id}).first()
    return None if row is None else StoredMeasurement(*row)


def latest(
    connection: Connection, plant_id: str, *, until: datetime | None = None, even_excluded: bool = False
) -> StoredMeasurement | None:
    query = _LATEST if even_excluded else _LATEST_IN_USE if until is None else _LATEST_IN_USE_UNTIL
    row = connection.execute(query, {"plant": plant_id, "until": until}).first()
    return None if row is None else StoredMeasurement(*row)


def working_set(
    connection: Connection, plant_id: str, recent: int, older_ids: Collection[int], last_id: int
) -> list[Brief]:
    """The latest few and those asked for, oldest first, without the excluded or any that came after `last_id`."""
    rows = _RECENT.run(connection, {"plant": plant_id, "count": recent, "last_id": last_id})
    newest = [Brief(*row) for row in reversed(rows)]
    missing = set(older_ids) - {row.id for row in newest}
    if len(newest) < recent or not missing:
        return newest
    return by_ids(connection, plant_id, missing, even_excluded=False) + newest


def by_ids(connection: Connection, plant_id: str, ids: Collection[int], *, even_excluded: bool) -> list[Brief]:
    """Oldest first. Sorted here, or the planner may walk the whole time index to save itself the sort."""
    query = _BY_IDS if even_excluded else _BY_IDS.where(_IN_USE)
    rows = connection.execute(query, {"plant": plant_id, "ids": list(ids)})
    return sorted((Brief(*row) for row in rows), key=lambda row: (row.time, row.id))


def timeline(connection: Connection, plant_id: str) -> Sequence[tuple[int, datetime, int, bool]]:
    """The id, time, revision and flag of each that is not excluded, oldest first."""
    query = select(_c.id, _c.time, _c.revision, _c.flagged).where(_OF_PLANT, _IN_USE).order_by(_c.time, _c.id)
    return connection.execute(query, {"plant": plant_id}).all()


def made_between(
    connection: Connection, plant_id: str, source: str, start: datetime, end: datetime, *, only_refused: bool = False
) -> list[StoredMeasurement]:
    """Oldest first, without the superseded. `only_refused` leaves those that a person excluded, whole or in part."""
    query = select(measurements).where(_OF_PLANT, _c.time.between(start, end), _c.source == source)
    query = query.where(_c.superseded.is_(None)).order_by(_c.time, _c.id)
    query = query.where(~_IN_USE | _c.withdrawn.is_not(None)) if only_refused else query
    return [StoredMeasurement(*row) for row in connection.execute(query, {"plant": plant_id})]


def made_with(connection: Connection, plant_id: str, measurement_id: int) -> list[StoredMeasurement]:
    """Those that came in one request with this one, or took the place of such a one."""
    revision = select(_c.revision).where(_OF_PLANT, _c.id == measurement_id).correlate(None).scalar_subquery()
    query = select(measurements).where(_OF_PLANT, _c.revision == revision, _c.superseded.is_(None)).order_by(_c.id)
    return [StoredMeasurement(*row) for row in connection.execute(query, {"plant": plant_id})]


def first_revision_after(connection: Connection, plant_id: str, time: datetime) -> int | None:
    """The earliest at which a measurement of a later time had arrived."""
    query = select(func.min(_c.revision)).where(_OF_PLANT, _IN_USE, _c.time > time)
    return connection.execute(query, {"plant": plant_id}).scalar()


def latest_as_of(connection: Connection, plant_id: str, revision: int) -> StoredMeasurement | None:
    row = connection.execute(_LATEST_IN_USE.where(_c.revision <= revision), {"plant": plant_id}).first()
    return None if row is None else StoredMeasurement(*row)


def last_received_by(connection: Connection, plant_id: str, time: datetime) -> int:
    """Its id, or 0 if none had arrived."""
    query = select(_c.id).where(_OF_PLANT, _c.received_at <= time).order_by(_c.id.desc()).limit(1)
    return connection.execute(query, {"plant": plant_id}).scalar() or 0


def mark(connection: Connection, plant_id: str, ids: Collection[int], **marks: Any) -> None:
    if ids:
        connection.execute(measurements.update().where(_c.plant_id == plant_id, _c.id.in_(ids)).values(marks))


def page(connection: Connection, plant_id: str, window: paging.Window) -> list[StoredMeasurement]:
    """In order of time. The window's key is (time, id)."""
    query = select(measurements).where(_c.plant_id == plant_id)
    return [StoredMeasurement(*row) for row in paging.fetch(connection, query, [_c.time, _c.id], window)]


def get_receipt(connection: Connection, plant_id: str, key: str) -> Receipt | None:
    row = _RECEIPT.first(connection, {"plant": plant_id, "key": key})
    return None if row is None else Receipt(*row)


def insert_receipt(connection: Connection, plant_id: str, key: str, receipt: Receipt) -> None:
    _INSERT_RECEIPT.run(connection, vars(receipt) | {"plant_id": plant_id, "idempotency_key": key})
