import json
import shutil
import subprocess
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import func, select

from app.optimizer.problem.history import RECENT
from app.service.snapshot import from_ranges, recall, to_ranges
from app.store import setpoints, tables
from app.store.database import Database
from app.store.paging import Window
from tests.support.commands import local_rto
from tests.support.reactor import POSITION, Reactor, ok, reading
from tests.support.servers import Server, needs_postgres, scratch_database
from tests.support.services import beside, next_arguments


def test_an_eventful_history_replays_exactly_and_a_changed_one_does_not(any_server, plant_id):
    reactor = Reactor.create(any_server.client, plant_id)
    reactor.patch(mode="advisory")
    ok(reactor.post(f"/setpoints/{reactor.setpoint()['id']}/reject", {"reason": "No"}))
    ok(reactor.post(f"/setpoints/{reactor.setpoint()['id']}/approve"))
    reactor.move()
    reactor.patch(mode="auto")
    for _ in range(6):
        reactor.move()
    ok(reactor.post("/disturbances", {"feed": 1.1}))
    reactor.move(1.1)
    ok(reactor.post(f"/measurements/{reactor.state['measurements']}/exclude", {"reason": "Doubtful"}))
    reactor.move(1.1)
    ok(reactor.post("/measurements/2/exclude", {"reason": "Used by earlier steps"}))
    reactor.patch(mode="off", constraints={"clean": {"expression": "waste <= 5"}})
    reactor.move(1.1)
    reactor.patch(mode="auto")
    for _ in range(13):
        last = reactor.move(1.1)

    url = any_server.database_url
    assert last["id"] == 25  # an approval and a setpoint while off ran no step
    assert local_rto(url, "replay", plant_id, "--tolerance", "0").stdout == (
        f"Replayed 23 setpoints of {plant_id}: no differences.\n"
    )

    rows = tables.setpoints
    with closing(Database(url)) as database, database.write() as connection:
        mine = rows.c.plant_id == plant_id
        assert connection.execute(select(func.count(rows.c.checkpoint)).where(mine)).scalar() == 2
        decision = connection.execute(select(rows.c.decision).where(mine, rows.c.id == 24)).scalar()
        decision["inputs"]["flow"] += 0.001
        connection.execute(rows.update().where(mine, rows.c.id == 24).values(decision=decision))
    report = json.loads(local_rto(url, "replay", plant_id, "--from", "24", "--json", code=1).stdout)
    (found,) = report["differing"]
    assert (report["replayed"], found["setpoint_id"], found["differences"][0]["field"]) == (2, 24, "inputs.flow")


def test_each_step_replays_with_what_people_had_said_by_then(any_server, plant_id):
    reactor, given = Reactor.create(any_server.client, plant_id), []
    for path, body in (
        ("/measurements/3/exclude", {"outputs": ["waste", "profit"]}),
        ("/changes", {}),
        ("/measurements/6/exclude", {"outputs": ["waste"]}),
        ("/changes", {"outputs": ["waste"], "time": "2025-03-03T08:00:00Z"}),
        ("/measurements/3/restore", {"outputs": ["profit"]}),
        ("/measurements/6/restore", {}),
    ):
        reactor.post(path, {"reason": "We know"} | body).raise_for_status()
        given.append(next_arguments(any_server, plant_id))
        reactor.move()
    with beside(any_server) as service, service.database.read() as connection:
        steps = setpoints.step_page(connection, plant_id, Window(10))
        for step, arguments in zip(steps, given, strict=True):
            recalled = recall(connection, step, arguments.state)
            assert recalled == arguments and repr(recalled.situation) == repr(arguments.situation)
    assert "6 setpoints" in local_rto(any_server.database_url, "replay", plant_id, "--tolerance", "0").stdout


@pytest.mark.slow
def test_a_history_longer_than_a_step_reads_replays_exactly(any_server, plant_id):
    reactor = Reactor.create(any_server.client, plant_id)
    points = [{"flow": 1 + n / 200, "heat": 55 + n % 9} for n in range(RECENT + 50)]
    reactor.measure([reading(point, time="2025-01-01T00:00:00Z") for point in points])
    for _ in range(3):
        reactor.move()
    assert "3 setpoints" in local_rto(any_server.database_url, "replay", plant_id, "--tolerance", "0").stdout


def test_replay_names_what_is_missing(server, sqlite_url):
    assert "no plant 'nope'" in local_rto(server.database_url, "replay", "nope", code=1).stderr
    assert "no database" in local_rto(sqlite_url, "replay", "nope", code=1).stderr


@settings(derandomize=True, max_examples=50)
@given(st.sets(st.integers(1, 40)))
def test_ranges_read_back(ids):
    assert from_ranges(to_ranges(ids)) == sorted(ids)


def assert_continues(original, restored_url):
    with Server(restored_url) as restored:
        copy = Reactor(restored.client, original.id)
        assert copy.items("events") == original.items("events")
        assert copy.items("setpoints") == original.items("setpoints")
        assert [copy.move()["inputs"] for _ in range(2)] == [original.move()["inputs"] for _ in range(2)]


@pytest.mark.slow
def test_a_sqlite_backup_taken_while_serving_carries_on_where_it_stood(server, plant_id, tmp_path):
    reactor, file = Reactor.create(server.client, plant_id), tmp_path / "backup.db"
    assert reactor.move()["inputs"] != POSITION
    local_rto(server.database_url, "backup", file)
    assert [path.name for path in tmp_path.iterdir()] == ["backup.db"]
    assert "exists" in local_rto(server.database_url, "backup", file, code=1).stderr
    assert_continues(reactor, f"sqlite:///{file}")


@pytest.mark.slow
@needs_postgres
@pytest.mark.skipif(not shutil.which("pg_dump"), reason="pg_dump is not installed")
def test_a_postgres_dump_taken_while_serving_carries_on_where_it_stood(postgres_server, plant_id, tmp_path):
    reactor, file = Reactor.create(postgres_server.client, plant_id), tmp_path / "rto.dump"
    reactor.move()
    subprocess.run(["pg_dump", "--format=custom", f"--file={file}", postgres_server.database_url], check=True)
    with scratch_database("postgresql", tmp_path) as url:
        subprocess.run(["pg_restore", "--single-transaction", "--no-owner", f"--dbname={url}", file], check=True)
        assert_continues(reactor, url)
