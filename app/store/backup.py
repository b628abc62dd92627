"""A consistent copy of a SQLite database that is in use."""

import sqlite3
from contextlib import closing
from pathlib import Path

from app.store.database import Database, DatabaseSetupError


def back_up(database: Database, target: Path) -> None:
    """The copy is one self-contained file, and appears under its name only when it is whole."""
    if not database.is_sqlite:
        raise DatabaseSetupError("PostgreSQL has its own tool: pg_dump --format=custom --file=FILE DATABASE_URL.")
    source = Path(database.url.database or "")
    if not source.is_file():
        raise DatabaseSetupError(f"There is no database at {source}. Set RTO_DATABASE_URL to the service's.")
    if target.exists():
        raise DatabaseSetupError(f"{target} exists. Name a new file.")
    partial = target.with_name(f"{target.name}.partial")
    try:
        with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(partial)) as copy:
            live.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
        partial.rename(target)
    except (sqlite3.Error, OSError) as error:
        if partial.exists():
            partial.unlink()
        raise DatabaseSetupError(f"{target} could not be written: {error}. Check its folder and free space.") from None
