"""Connections and transactions, on SQLite or PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url, text

from app.store.prepared import Prepared

LOCK_WAIT_SECONDS = 30
IDLE_SECONDS = 0.5
URL_EXAMPLES = "sqlite:///rto.db or postgresql://user:password@host/name"

# Without these, a server that vanishes from the network holds a request for a quarter of an hour.
POSTGRES_TIMEOUTS = {"connect_timeout": "5", "tcp_user_timeout": "10000", "keepalives_idle": "5"}
POSTGRES_SESSION = {
    "timezone": "UTC",
    # A frozen replica must not keep a plant locked for the others.
    "lock_timeout": f"{LOCK_WAIT_SECONDS}s",
    "idle_in_transaction_session_timeout": "120s",
    # Histories have indexes in their order. Taking each plant for an average one, the planner would sort a long one.
    "enable_sort": "off",
    "jit": "off",  # which the cost that the line above puts on any remaining sort would trigger
}


class DatabaseSetupError(Exception):
    """The database cannot be used until someone changes it or its address."""


class DatabaseUnavailableError(Exception):
    """The database is down, full or overloaded. The same call may succeed later."""


class Database:
    def __init__(self, url: str, *, connections: int = 10) -> None:
        self.url = _parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = create_engine(
            self.url,
            isolation_level="AUTOCOMMIT",  # `write` begins transactions itself, so a read is one round trip
            pool_size=connections,
            max_overflow=0,
            pool_use_lifo=True,
            pool_timeout=LOCK_WAIT_SECONDS,
            hide_parameters=True,
            connect_args={"timeout": LOCK_WAIT_SECONDS} if self.is_sqlite else {},
        )
        if self.is_sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)
        else:
            event.listen(self.engine, "connect", _prepare_postgres)
            event.listen(self.engine, "checkout", _ping_if_idle)
        self._begin = Prepared(text("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN"))
        # SQLite's writers poll for their turn and can starve. This process's writers queue instead.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection on which each statement sees the latest commit."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise DatabaseUnavailableError(cause) from error

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction: durable when the block ends, and undone if it raises."""
        with self._turn, self.read() as connection:
            connection.begin()
            self._begin.run(connection, {})
            yield connection  # if this raises, closing the connection rolls back
            try:
                connection.commit()
            except exc.DBAPIError:
                connection.invalidate()  # a failed commit may keep its locks
                raise

    def close(self) -> None:
        self.engine.dispose()

    def __str__(self) -> str:
        return self.url.set(query={}).render_as_string(hide_password=True)


def _parse_url(address: str) -> URL:
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        raise DatabaseSetupError(f"RTO_DATABASE_URL is not a database address. Write it as {URL_EXAMPLES}.") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**POSTGRES_TIMEOUTS, **url.query})
    if backend != "sqlite" or url.database in (None, "", ":memory:"):
        raise DatabaseSetupError(f"RTO_DATABASE_URL must name a SQLite file or PostgreSQL, as in {URL_EXAMPLES}.")
    return url


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # The switch to WAL ignores the busy timeout, and processes that open a new file together collide on it.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")


def _prepare_postgres(connection: Any, _record: object) -> None:
    connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in POSTGRES_SESSION.items()))
    connection.commit()


def _ping_if_idle(connection: Any, record: Any, _proxy: object) -> None:
    """Hides a restart of the server between two requests, without a round trip for each of a busy service's."""
    last_used = record.info.get("last_used")
    record.info["last_used"] = time.monotonic()
    if last_used is not None and record.info["last_used"] - last_used > IDLE_SECONDS:
        try:
            connection.execute("SELECT 1")
        except connection.Error as error:
            raise exc.InvalidatePoolError from error
