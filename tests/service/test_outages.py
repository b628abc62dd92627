"""The database or a solver worker fails, and the service carries on."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest
from sqlalchemy import make_url

from app.store.database import IDLE_SECONDS, Database
from tests.support.proxies import Relay
from tests.support.reactor import POSITION, Reactor, definition, ok, reading, refusal
from tests.support.servers import Server, needs_postgres, scratch_database, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")


def assert_try_later(response):
    assert int(response.headers["retry-after"]) > 0
    return refusal(response, 503)


def workers_of(server):
    return psutil.Process(server.process.pid).children(recursive=True)


def metric(server, name):
    lines = server.client.get("/metrics").text.splitlines()
    return next((float(line.split()[-1]) for line in lines if line.startswith(f"{name} ")), 0)


@pytest.mark.slow
@needs_postgres
def test_postgres_goes_away_and_comes_back(tmp_path):
    with scratch_database("postgresql", tmp_path) as direct:
        url = make_url(direct)
        with Relay(url.host, url.port or 5432) as relay:
            relayed = url.set(host="127.0.0.1", port=relay.port).render_as_string(hide_password=False)
            with Server(relayed) as server:
                reactor = Reactor.create(server.client, "a")
                before = reactor.setpoint()
                relay.cut()
                assert_try_later(reactor.get("/setpoint"))
                assert_try_later(reactor.post("/measurements", reading(POSITION)))
                assert_try_later(server.client.get("/readyz"))
                ok(server.client.get("/healthz"))

                relay.open()
                assert reactor.setpoint() == before
                relay.cut()  # an outage between two requests is not even seen
                time.sleep(IDLE_SECONDS)
                relay.open()
                assert reactor.measure(reading(POSITION))["id"] == 5


@pytest.mark.slow
@needs_postgres
def test_postgres_runs_out_of_disk(tmp_path):
    with scratch_database("postgresql", tmp_path) as url, Server(url) as server, closing(Database(url)) as database:
        reactor = Reactor.create(server.client, "a")
        with database.write() as connection:  # the server's own error, at the last statement of a change
            connection.exec_driver_sql(
                "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;"
                "CREATE TRIGGER no_room BEFORE INSERT ON events EXECUTE FUNCTION no_room()"
            )
        assert_try_later(reactor.post("/measurements", reading(POSITION)))
        assert_try_later(reactor.get("/setpoint"))
        with database.write() as connection:
            connection.exec_driver_sql("DROP TRIGGER no_room ON events")
        assert (len(reactor.items("measurements")), reactor.setpoint()["id"]) == (4, 1)


@pytest.mark.slow
def test_sqlite_runs_out_of_disk(sqlite_url):
    with Server(sqlite_url) as server:
        reactor, process = Reactor.create(server.client, "a"), psutil.Process(server.process.pid)
        served, unlimited = reactor.setpoint(), process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (100_000, unlimited[1]))  # the kernel now refuses to grow the files
        assert_try_later(reactor.post("/measurements", [reading(POSITION)] * 500))
        assert_try_later(server.client.post("/v1/plants", json=definition("b")))
        assert reactor.setpoint() == served

        process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
        assert reactor.measure(reading(POSITION))["id"] == 5
        assert len(reactor.items("measurements")) == 5


@pytest.mark.slow
def test_a_hung_worker_holds_one_plant_while_the_others_carry_on(sqlite_url):
    with Server(sqlite_url, workers=2, env={"RTO_SOLVE_TIMEOUT": "5"}) as server:
        wait_until(lambda: metric(server, "rto_workers") == 2)
        stuck, other = Reactor.create(server.client, "stuck"), Reactor.create(server.client, "other")
        workers = workers_of(server)
        written = [worker.io_counters().write_chars for worker in workers]
        other.move()
        # The worker that answered last gets the next solve.
        (hung,) = [w for w, count in zip(workers, written, strict=True) if w.io_counters().write_chars > count]
        hung.suspend()

        assert stuck.get("/setpoint", wait=0.3).status_code == 202
        assert other.move()["status"] == "optimizing"
        held = stuck.setpoint()
        assert (held["status"], held["inputs"]) == ("holding", POSITION)
        assert "RTO_SOLVE_TIMEOUT" in held["reason"] == stuck.items("events", kind="solve_failed")[0]["message"]
        assert stuck.move() == held and stuck.setpoint()["status"] == "optimizing"

        wait_until(lambda: not hung.is_running() and metric(server, "rto_workers") == 2)
        assert metric(server, 'rto_solve_failures_total{cause="timeout"}') == 1
        workers = workers_of(server)
        assert len(workers) == 2
        for worker in workers:
            worker.suspend()
        server.kill()  # even workers that cannot run go with the service
        wait_until(lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers))


@pytest.mark.slow
def test_a_worker_that_dies_is_replaced(sqlite_url):
    with Server(sqlite_url) as server:
        reactor = Reactor.create(server.client, "a")
        (idle,) = workers_of(server)
        idle.kill()
        wait_until(lambda: server.client.get("/readyz").status_code == 503)
        assert reactor.move()["status"] == "optimizing"

        (busy,) = workers_of(server)
        busy.suspend()
        assert reactor.get("/setpoint", wait=0.5).status_code == 202
        busy.kill()
        assert "stopped unexpectedly" in reactor.move()["reason"]
        assert reactor.setpoint()["status"] == "optimizing"
        assert len(workers_of(server)) == 1


@pytest.mark.slow
def test_with_no_solver_free_the_queue_is_limited_and_the_operator_stays_in_charge(sqlite_url):
    with Server(sqlite_url, env={"RTO_MAX_WAITING_SOLVES": "1"}) as server:
        first, second, third = (Reactor.create(server.client, name) for name in "abc")
        (worker,) = workers_of(server)
        worker.suspend()
        for reactor in (first, second, first):  # requests for one plant share a place
            assert reactor.get("/setpoint", wait=0.2).status_code == 202
        assert "RTO_MAX_WAITING_SOLVES" in assert_try_later(third.get("/setpoint"))

        first.patch(mode="off")
        assert first.setpoint()["inputs"] == POSITION
        second.patch(mode="advisory")
        worker.resume()  # and the moves that it was solving in auto mode are never served
        assert second.setpoint()["inputs"] == POSITION
        assert [item["inputs"] for item in first.items("setpoints") + second.items("setpoints")] == [POSITION] * 2


@pytest.mark.slow
def test_a_graceful_stop_answers_what_is_under_way_and_records_no_failure(sqlite_url):
    with Server(sqlite_url) as server, ThreadPoolExecutor(1) as threads:
        reactor = Reactor.create(server.client, "a")
        for finishes in (True, False):
            (worker,) = workers_of(server)
            worker.suspend()
            waiting = threads.submit(reactor.get, "/setpoint", wait=60)
            wait_until(lambda: metric(server, "rto_solves_pending") == 1)
            worker.send_signal(signal.SIGTERM)  # as a service manager signals the whole group
            server.process.terminate()
            if finishes:
                worker.resume()
            assert waiting.result().status_code == (200 if finishes else 202)
            assert server.process.wait(30) == 0 and not worker.is_running()
            server.start()
            assert reactor.move()["status"] == "optimizing"
