"""Connections and transactions, on SQLite or PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, exc, text

from app.store.address import parse_address, shown
from app.store.prepared import Prepared

LOCK_WAIT_SECONDS = 30
IDLE_SECONDS = 0.5
URL_EXAMPLES = "sqlite:///rto.db or postgresql://user:password@host/name"

POSTGRES_SESSION = {
    # What the driver can read, and without loss.
    "timezone": "UTC",
    "datestyle": "ISO, YMD",
    "extra_float_digits": "3",
    # A writer that has waited for a plant's lock must see what the one before it stored.
    "default_transaction_isolation": "read committed",
    # A frozen replica must not keep a plant locked for the others.
    "lock_timeout": f"{LOCK_WAIT_SECONDS}s",
    "idle_in_transaction_session_timeout": "120s",
    # Histories have indexes in their order. Taking each plant for an average one, the planner would sort a long one.
    "enable_sort": "off",
    "jit": "off",  # which the cost that the line above puts on any remaining sort would trigger
}
# A reply says that the data is on disk. Every value but `off` keeps that promise, so the site's choice stands.
WAIT_FOR_THE_DISK = (
    "SELECT set_config('synchronous_commit', 'local', false) WHERE current_setting('synchronous_commit') = 'off'"
)


class DatabaseSetupError(Exception):
    """The database cannot be used until someone changes it or its address."""


class DatabaseUnavailableError(Exception):
    """The database is down, full or overloaded. The same call may succeed later."""


class Database:
    def __init__(self, url: str, *, connections: int = 10) -> None:
        try:
            self.url = parse_address(url)
            self.is_sqlite = self.url.get_backend_name() == "sqlite"
            self.engine = self._create_engine(connections)
        except ValueError as error:
            raise DatabaseSetupError(f"RTO_DATABASE_URL {error}. Write it as {URL_EXAMPLES}.") from None
        if self.is_sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)
        else:
            event.listen(self.engine, "connect", _prepare_postgres)
            event.listen(self.engine, "checkout", _ping_if_idle)
        self._begin = Prepared(text("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN"))
        # SQLite's writers poll for their turn and can starve. This process's writers queue instead.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    def _create_engine(self, connections: int) -> Engine:
        try:
            return create_engine(
                self.url,
                isolation_level="AUTOCOMMIT",  # `write` begins transactions itself, so a read is one round trip
                pool_size=connections,
                max_overflow=0,
                pool_use_lifo=True,
                pool_timeout=LOCK_WAIT_SECONDS,
                hide_parameters=True,
                connect_args={"timeout": LOCK_WAIT_SECONDS} if self.is_sqlite else {},
            )
        except exc.ArgumentError as error:
            raise ValueError(f"cannot be used ({str(error).splitlines()[0]})") from None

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

    def require_unicode(self) -> None:
        if not self.is_sqlite and (encoding := self._setting("server_encoding")) != "UTF8":
            raise DatabaseSetupError(
                f"{self} has the encoding {encoding}, and names and reasons need UTF8. Make a database with "
                "`createdb --encoding=UTF8 --locale=C --template=template0 NAME`, and move any data to it with "
                "pg_dump and pg_restore."
            )

    def require_writable(self) -> None:
        if not self.is_sqlite and self._setting("transaction_read_only") == "on":
            raise DatabaseSetupError(
                f"{self} is read-only. Name the primary server in RTO_DATABASE_URL, or turn "
                "default_transaction_read_only off."
            )

    def _setting(self, name: str) -> str:
        with self.read() as connection:
            return connection.execute(text("SELECT current_setting(:name)"), {"name": name}).scalar_one()

    def close(self) -> None:
        self.engine.dispose()

    def __str__(self) -> str:
        return shown(self.url)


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
    settings = [f"SET {name} = '{value}'" for name, value in POSTGRES_SESSION.items()]
    connection.execute("; ".join([*settings, WAIT_FOR_THE_DISK]))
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
