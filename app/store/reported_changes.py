"""Changes in a plant or its instruments that people have reported. A row never changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from app.store import paging
from app.store.tables import reported_changes


@dataclass(frozen=True)
class ReportedChange:
    plant_id: str
    id: int
    revision: int  # the one that it raised the plant to
    reported_at: datetime
    actor: str
    reason: str
    outputs: Sequence[str]  # none means all
    time: datetime | None  # when it happened, if that was said
    after_measurement: int  # the last that had arrived by then
    idempotency_key: str | None


_c = reported_changes.c


def insert(connection: Connection, row: ReportedChange) -> None:
    connection.execute(reported_changes.insert(), vars(row))


def with_key(connection: Connection, plant_id: str, key: str) -> ReportedChange | None:
    row = connection.execute(select(reported_changes).where(_c.plant_id == plant_id, _c.idempotency_key == key)).first()
    return None if row is None else ReportedChange(*row)


def between(connection: Connection, plant_id: str, first_id: int, last_id: int) -> list[ReportedChange]:
    if last_id < 1:  # as for most plants, whose solves are spared the query
        return []
    query = select(reported_changes).where(_c.plant_id == plant_id, _c.id.between(first_id, last_id)).order_by(_c.id)
    return [ReportedChange(*row) for row in connection.execute(query)]


def page(connection: Connection, plant_id: str, window: paging.Window) -> list[ReportedChange]:
    query = select(reported_changes).where(_c.plant_id == plant_id)
    return [ReportedChange(*row) for row in paging.fetch(connection, query, [_c.id], window)]
