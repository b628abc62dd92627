import importlib
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect
from sqlalchemy.exc import IntegrityError

import app.store
from app.store import events, plants, tables
from app.store.database import Database, DatabaseSetupError, DatabaseUnavailableError
from app.store.migrate import migrate


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as opened:
        migrate(opened)
        yield opened


def test_the_migrations_equal_the_models(database):
    for module in pkgutil.iter_modules(app.store.__path__):
        importlib.import_module(f"app.store.{module.name}")
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
        for table in tables.metadata.tables.values():  # which Alembic does not compare
            stored = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert stored == table.primary_key.columns.keys()


def test_replicas_that_start_together_migrate_once(database_url):

    script = (
        "import sys; from app.store.database import Database; from app.store.migrate import migrate\n"
        "database = Database(sys.argv[1]); print(flush=True); input(); print(migrate(database))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    replicas = [subprocess.Popen([sys.executable, "-c", script, database_url], **pipes) for _ in range(3)]
    for replica in replicas:
        replica.stdout.readline()
    with ThreadPoolExecutor(3) as threads:
        answers = threads.map(lambda replica: replica.communicate("\n", timeout=60)[0].strip(), replicas)
        assert sorted(answers) == ["False", "False", "True"]


def test_a_database_from_a_newer_release_is_refused(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DatabaseSetupError, match=r"newer release.*9999.*Upgrade"):
        migrate(database)


def test_a_migration_that_fails_leaves_nothing_behind(database_url):
    with closing(Database(database_url)) as database:
        with database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE events (theirs INTEGER)")
        with pytest.raises((DatabaseSetupError, DatabaseUnavailableError), match="already exists"):
            migrate(database)
        assert inspect(database.engine).get_table_names() == ["events"]


def test_the_database_itself_keeps_the_event_log_append_only(database):
    time = datetime.now(UTC)
    with database.write() as connection:
        plants.insert(connection, plants.Plant("p", time, time))
        events.insert(connection, [events.Event("p", 1, 1, time, "someone", "plant_created", "Created.", {})])
    for statement in (tables.events.delete(), tables.events.update().values(actor="another")):
        with pytest.raises(IntegrityError, match="append-only"), database.write() as connection:
            connection.execute(statement)


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / "plant.yaml").write_text("id: reactor-1\n" * 100)
    with pytest.raises(DatabaseSetupError, match="not a database"):
        migrate(Database(f"sqlite:///{tmp_path / 'plant.yaml'}"))


@pytest.mark.parametrize("url", ["rto.db", "mysql://localhost/rto", "sqlite://", "postgresql://host:port/rto"])
def test_an_unusable_address_is_refused_with_examples(url):
    with pytest.raises(DatabaseSetupError, match=r"sqlite:///rto\.db"):
        Database(url)
