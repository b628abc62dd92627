"""API keys, of which only a hash is kept."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, bindparam, select

from app.store.tables import api_keys


@dataclass(frozen=True)
class ApiKey:
    name: str
    digest: str
    role: str
    plants: list[str] | None  # None for all
    created_at: datetime
    revoked_at: datetime | None = None


_ANY = select(api_keys.c.name).limit(1)
_BY_DIGEST = select(api_keys).where(api_keys.c.digest == bindparam("digest"))


def insert(connection: Connection, key: ApiKey) -> None:
    connection.execute(api_keys.insert(), vars(key))


def any_exists(connection: Connection) -> bool:
    """Revoked keys count, so that revoking the last one does not open the service."""
    return connection.execute(_ANY).first() is not None


def find(connection: Connection, digest: str) -> ApiKey | None:
    row = connection.execute(_BY_DIGEST, {"digest": digest}).first()
    return None if row is None else ApiKey(*row)


def every(connection: Connection) -> list[ApiKey]:
    return [ApiKey(*row) for row in connection.execute(select(api_keys).order_by(api_keys.c.created_at))]


def revoke(connection: Connection, name: str, time: datetime) -> None:
    query = api_keys.update().where(api_keys.c.name == name, api_keys.c.revoked_at.is_(None))
    connection.execute(query.values(revoked_at=time))
