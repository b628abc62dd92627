"""Connections and transactions, on SQLite or PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

LOCK_WAIT_SECONDS = 30
URL_EXAMPLES = "sqlite:///rto.db or postgresql://user:password@host/name"

# Without these, a server that vanishes from the network holds a request for a quarter of an hour.
POSTGRES_TIMEOUTS = {"connect_timeout": "5", "tcp_user_timeout": "10000", "keepalives_idle": "5"}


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
            pool_timeout=LOCK_WAIT_SECONDS,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
            connect_args={"timeout": LOCK_WAIT_SECONDS} if self.is_sqlite else {},
        )
        event.listen(self.engine, "connect", _prepare_sqlite if self.is_sqlite else _prepare_postgres)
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
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            try:
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                connection.rollback()
                raise

    def close(self) -> None:
        self.engine.dispose()

    def __str__(self) -> str:
        return self.url.set(query={}).render_as_string(hide_password=True)


def _parse_url(text: str) -> URL:
    try:
        url = make_url(text)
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
    # A frozen replica must not keep a plant locked for the others.
    connection.execute(
        f"SET TIME ZONE 'UTC'; SET lock_timeout = '{LOCK_WAIT_SECONDS}s';"
        "SET idle_in_transaction_session_timeout = '120s'"
    )
    connection.commit()
