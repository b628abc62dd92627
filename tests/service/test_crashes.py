"""The service's process is stopped, killed or doubled, and nothing that it acknowledged changes."""

import itertools
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.support.reactor import POSITION, Reactor, ok, reading, refusal
from tests.support.servers import STOPPED, Server, wait_until

KILLS = int(os.environ.get("RTO_TEST_KILLS", "2"))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def decisions(setpoints):
    return [{key: value for key, value in item.items() if not key.endswith("_at")} for item in setpoints]


def test_a_restart_in_mid_run_changes_no_later_setpoint(server, sqlite_url, plant_id):
    undisturbed = Reactor.create(server.client, plant_id)
    expected = [undisturbed.move() for _ in range(9)]
    with Server(sqlite_url) as restarted:
        reactor = Reactor.create(restarted.client, plant_id)
        served = [reactor.move() for _ in range(3)]
        assert restarted.stop() == STOPPED  # between a measurement and its solve
        restarted.start()
        served += [reactor.move() for _ in range(2)]
        reactor.setpoint()
        restarted.kill()  # between a solve and its measurement
        restarted.start()
        served += [reactor.move() for _ in range(4)]
    assert decisions(served) == decisions(expected)


class Client:
    """Runs the loop, and repeats each request until it is answered."""

    def __init__(self, url, plant_id, name):
        self.reactor = Reactor(httpx.Client(base_url=url, timeout=90), plant_id)
        self.name, self.acknowledged, self.served = name, {}, []

    def run(self, stop):
        for count in itertools.count(1):
            if stop.is_set():
                return self.reactor.client.close()
            setpoint = self._persist(self.reactor.setpoint)
            self.served.append(setpoint)
            mark = self.name + count / 1e6  # a standard error that tells this measurement from every other
            body = reading(setpoint["inputs"], standard_errors={"profit": mark / 1000})
            headers = {"Idempotency-Key": str(mark)}
            stored = ok(self._persist(self.reactor.post, "/measurements", body, headers=headers), 201)
            self.acknowledged[stored["id"]] = mark / 1000

    @staticmethod
    def _persist(request, *arguments, **options):
        def attempt():
            try:
                return request(*arguments, **options)
            except httpx.TransportError:
                return None

        return wait_until(attempt, 60)


def assert_all_kept(reactor, clients):
    stored = {item["id"]: item["standard_errors"].get("profit") for item in reactor.items("measurements")[4:]}
    assert stored == {key: mark for client in clients for key, mark in client.acknowledged.items()}
    assert len(stored) == sum(len(client.served) for client in clients)
    setpoints = {item["id"]: item for item in reactor.items("setpoints")}
    assert all(setpoint == setpoints[setpoint["id"]] for client in clients for setpoint in client.served)
    revisions = [item["revision"] for item in setpoints.values()]
    assert revisions == sorted(set(revisions))
    assert len(reactor.items("events", kind="measurements_added")) == len(stored) + 1
    assert reactor.items("events", kind="solve_failed") == []


@pytest.mark.slow
def test_kill_9_under_load_loses_and_changes_nothing(database_url):
    moments, stop = random.Random(0), threading.Event()
    with Server(database_url) as server, ThreadPoolExecutor(6) as threads:
        reactors = [Reactor.create(server.client, name) for name in ("a", "b")]
        clients = [Client(server.url, "ab"[number % 2], number) for number in range(6)]
        running = [threads.submit(client.run, stop) for client in clients]
        try:
            for _ in range(KILLS):
                time.sleep(moments.uniform(0.05, 0.6))
                workers = psutil.Process(server.process.pid).children(recursive=True)
                server.kill()
                server.start()
                assert workers and all(map(is_gone, workers))
        finally:
            stop.set()
        for client in running:
            client.result()
        for reactor in reactors:
            assert_all_kept(reactor, [client for client in clients if client.reactor.id == reactor.id])
        print(f"{KILLS} kills, {sum(len(client.acknowledged) for client in clients)} measurements")


@pytest.mark.slow
def test_two_replicas_and_sixteen_clients_agree(database_url, plant_id):
    replicas = [Server(database_url), Server(database_url)]
    for replica in replicas:
        replica.launch()  # together, on an empty database
    with replicas[0], replicas[1], ThreadPoolExecutor(16) as threads:
        reactor = Reactor.create(replicas[0].client, plant_id)
        spread = [Reactor(replicas[number % 2].client, plant_id) for number in range(16)]
        for turn in range(1, 4):
            seen = list(threads.map(Reactor.setpoint, spread))
            assert seen == [seen[0]] * 16 and seen[0]["id"] == turn
            body, key = reading(seen[0]["inputs"]), {"Idempotency-Key": f"turn {turn}"}
            posts = [threads.submit(each.post, "/measurements", body, headers=key) for each in spread]
            assert [ok(post.result(), 201)["ids"] for post in posts] == [[4 + turn]] * 16
            refusal(spread[turn].post("/measurements", reading(POSITION), headers=key), 422, "Idempotency-Key")

        reactor, stop = Reactor.create(replicas[1].client, "busy"), threading.Event()
        clients = [Client(replicas[number % 2].url, "busy", number) for number in range(16)]
        running = [threads.submit(client.run, stop) for client in clients]
        try:
            wait_until(lambda: all(len(client.acknowledged) >= 4 for client in clients))
        finally:
            stop.set()
        for client in running:
            client.result()
        assert_all_kept(reactor, clients)


@pytest.mark.slow
def test_eight_writers_and_a_reader_never_find_sqlite_locked(sqlite_url):
    with Server(sqlite_url) as first, Server(sqlite_url) as second, ThreadPoolExecutor(8) as threads:
        reactor = Reactor.create(first.client, "a")
        reactor.measure([reading(POSITION)] * 2000)

        def write(server):
            for _ in range(30):
                Reactor(server.client, "a").measure(reading(POSITION))

        writers = [threads.submit(write, server) for server in [first, second] * 4]
        while not all(writer.done() for writer in writers):
            assert first.client.get("/v1/plants/a/measurements", headers={"Accept": "text/csv"}).text.count("\n") > 2000
        for writer in writers:
            writer.result()
        assert reactor.state["measurements"] == 2244
        assert "locked" not in first.output + second.output
