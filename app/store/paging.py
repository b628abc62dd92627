"""Pages by key, so that the last page of a long history costs what the first does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, tuple_


@dataclass(frozen=True)
class Window:
    limit: int
    after: Any = None  # the key of the previous page's last row
    newest_first: bool = False


def fetch(connection: Connection, query: Select, keys: list[ColumnElement[Any]], window: Window) -> Sequence[Row]:
    if window.after is not None:
        key = tuple_(*keys) if len(keys) > 1 else keys[0]
        query = query.where(key < window.after if window.newest_first else key > window.after)
    order = [key.desc() if window.newest_first else key for key in keys]
    return connection.execute(query.order_by(*order).limit(window.limit)).all()
