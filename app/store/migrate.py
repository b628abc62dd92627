"""Brings a database up to this release's schema."""

import logging
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DBAPIError

from app.store.database import Database, DatabaseSetupError

log = logging.getLogger(__name__)

MIGRATION_LOCK = 0x72746F  # "rto"


def migrate(database: Database) -> bool:
    """Apply what is missing, all or nothing, and say whether there was any. Replicas take turns."""
    try:
        database.require_unicode()
        return _migrate(database)
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise DatabaseSetupError(
            f"{database} cannot be set up: {cause}. Give the service a database that it owns and has to itself."
        ) from error


def _migrate(database: Database) -> bool:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    with database.read() as connection:
        if MigrationContext.configure(connection).get_current_revision() == scripts.get_current_head():
            return False
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")
        current = MigrationContext.configure(connection).get_current_revision()
        if current == scripts.get_current_head():
            return False
        if current is not None and current not in {script.revision for script in scripts.walk_revisions()}:
            raise DatabaseSetupError(
                f"{database} was written by a newer release: its schema is {current}, and this release knows up to "
                f"{scripts.get_current_head()}. Upgrade rto-supervisor, or restore a backup from before the upgrade."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    log.info("Migrated the database from schema %s to %s", current or "none", scripts.get_current_head())
    return True
