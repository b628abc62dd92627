"""The event log. Triggers in the database refuse to change or delete its rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select

from app.store import paging
from app.store.prepared import Prepared
from app.store.tables import events


@dataclass(frozen=True)
class Event:
    plant_id: str
    id: int
    revision: int
    time: datetime
    actor: str
    kind: str
    message: str
    details: dict[str, Any]


_INSERT = Prepared(events.insert())


def insert(connection: Connection, rows: Sequence[Event]) -> None:
    _INSERT.run(connection, *map(vars, rows))


def page(connection: Connection, plant_id: str, window: paging.Window, kinds: Collection[str] = ()) -> list[Event]:
    query = select(events).where(events.c.plant_id == plant_id)
    if kinds:
        query = query.where(events.c.kind.in_(kinds))
    return [Event(*row) for row in paging.fetch(connection, query, [events.c.id], window)]


def of_kinds(connection: Connection, plant_id: str, kinds: Collection[str]) -> list[Event]:
    query = select(events).where(events.c.plant_id == plant_id, events.c.kind.in_(kinds)).order_by(events.c.id)
    return [Event(*row) for row in connection.execute(query)]


def counts(connection: Connection, plant_id: str, start: datetime, end: datetime) -> dict[str, int]:
    """Of each kind."""
    within = events.c.plant_id == plant_id, events.c.time >= start, events.c.time < end
    query = select(events.c.kind, func.count()).where(*within).group_by(events.c.kind)
    return dict(connection.execute(query).all())
