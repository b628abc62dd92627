"""Databases that earlier releases wrote, with what those releases served from them.

Commit 11aaa05 wrote 0002, and 44bc825 wrote 0004.
"""

import gzip
import json
import random
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url

from tests.support.reactor import Reactor, ok, reading
from tests.support.servers import DATABASES, Server, scratch_database
from tests.support.services import next_arguments

RELEASES = Path(__file__).parent / "releases"
TIMED = ("changed", "tabled")


@contextmanager
def opened(revision, kind, folder):
    """Today's service on the old database, and what the old service served."""

    def unpacked(name):
        return gzip.decompress((RELEASES / revision / f"{kind}.{name}.gz").read_bytes()).decode()

    with scratch_database(kind, folder) as url:
        if kind == "sqlite":
            with closing(sqlite3.connect(make_url(url).database)) as connection:
                connection.executescript(unpacked("sql"))
        else:
            with psycopg.connect(url) as connection:
                connection.execute(unpacked("sql"))
        with Server(url) as server:
            yield server, json.loads(unpacked("json"))


@pytest.fixture(params=DATABASES)
def release_0002(request, tmp_path):
    with opened("0002", request.param, tmp_path) as release:
        yield release


@pytest.fixture(params=DATABASES)
def release_0004(request, tmp_path):
    """Five reactors. Those in `TIMED` were sent times, and the others none.

    `settled` has converged, and has a wild reading, an excluded one and an engineer's baseline. `changed` runs on its
    limit, and was found to make 0.3 more waste. `tabled` has a table model and an operator limit, and `fitted` an
    uncertain parameter. `alarmed` has a stuck input, an output whose loss was accepted, and a clock that runs ahead.
    """
    with opened("0004", request.param, tmp_path) as release:
        yield release


def cut_to(new, old):
    """`new` without the fields that were added since `old`."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: cut_to(new[key], old[key]) for key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(cut_to, new, old))
    return new


def profit(setpoint):
    return reading(setpoint["inputs"])["outputs"]["profit"]


def noisy_move(reactor, rng):
    """The old readings were noisy, so exact repeats would now be a frozen instrument's."""
    setpoint = reactor.setpoint()
    body = reading(setpoint["inputs"], setpoint_id=setpoint["id"])
    reactor.measure(body | {"outputs": {name: rng.gauss(value, 0.01) for name, value in body["outputs"].items()}})
    return setpoint


def assert_whole(reactor, old):
    for setpoint in (old["setpoint"], *old["setpoints"]):
        setpoint["stale"] = datetime.fromisoformat(setpoint["expires_at"]) <= datetime.now(UTC)
    plant = ok(reactor.get())
    new = {"setpoint": reactor.setpoint(), "definition": plant["definition"], "state": plant["state"]}
    new |= {what: reactor.items(what) for what in ("setpoints", "measurements", "events")}
    new["baselines"] = ok(reactor.get("/report"))["benefit"]["baselines"]
    assert cut_to(new, old) == old
    ok(reactor.get("/diagnostics"))


def test_a_database_of_0002_opens_whole_and_carries_on(release_0002):
    server, served = release_0002
    client = server.client
    baselines = {}
    for plant_id, old in served.items():
        reactor = Reactor(client, plant_id)
        assert_whole(reactor, old)
        [baselines[plant_id]] = ok(reactor.get("/report"))["benefit"]["baselines"]

    rng = random.Random(0)
    moves = {plant_id: [noisy_move(Reactor(client, plant_id), rng) for _ in range(7)] for plant_id in served}
    assert [m["inputs"] for m in moves["settled"]] == [served["settled"]["setpoint"]["inputs"]] * 7
    benefit = ok(Reactor(client, "settled").get("/report"))["benefit"]
    assert benefit["baselines"] == [baselines["settled"]] and benefit["total"]["mean"] > 2 * benefit["total"]["sd"]
    assert {m["status"] for m in moves["settled"]} == {"converged"}
    assert [m["inputs"] for m in moves["advised"]] == [served["advised"]["setpoint"]["inputs"]] * 7
    assert all(m["proposal"] for m in moves["advised"])
    for plant_id in ("searching", "published"):
        assert {m["status"] for m in moves[plant_id]} <= {"optimizing", "converged"}
        assert max(map(profit, moves[plant_id])) > 49
        assert min(map(profit, moves[plant_id])) > profit(served[plant_id]["setpoint"]) - 2


def carry_on(reactor, old, moves=3):
    """The setpoints that follow, as each plant goes on behaving as it did."""
    rng, setpoint, last = random.Random(0), old["setpoint"], old["measurements"][-1]
    for hours in range(1, moves + 1):
        body = reading(setpoint["inputs"] | ({"heat": 62.0} if reactor.id == "alarmed" else {}))
        profit, waste = rng.gauss(body["outputs"]["profit"], 0.05), rng.gauss(body["outputs"]["waste"], 0.01)
        waste = {"changed": waste + 0.3, "alarmed": None}.get(reactor.id, waste)
        if reactor.id in TIMED:
            body["time"] = (datetime.fromisoformat(last["time"]) + timedelta(hours=hours)).isoformat()
        reactor.measure(body | {"outputs": {"profit": profit, "waste": waste}, "setpoint_id": setpoint["id"]})
        yield (setpoint := reactor.setpoint())


def test_a_database_of_0004_opens_whole_and_carries_on_with_no_jump(release_0004):
    server, served = release_0004
    client = server.client
    moves = {}
    for plant_id, old in served.items():
        reactor = Reactor(client, plant_id)
        assert_whole(reactor, old)
        has_a_time = {item.time is not None for item in next_arguments(server, plant_id).unpacked()}
        assert has_a_time == {plant_id in TIMED}
        moves[plant_id] = list(carry_on(reactor, old))

        last, first = old["setpoint"]["inputs"], moves[plant_id][0]["inputs"]
        assert abs(first["flow"] - last["flow"]) < 0.3 and abs(first["heat"] - last["heat"]) < 1.2, plant_id  # 3%
        assert {move["status"] for move in moves[plant_id]} <= {"optimizing", "converged"}, plant_id
        assert min(map(profit, moves[plant_id])) > profit(old["setpoint"]) - 1, plant_id
        events = reactor.items("events")
        assert cut_to(events[: len(old["events"])], old["events"]) == old["events"]
        news = {event["kind"] for event in events[len(old["events"]) :]}
        assert news.isdisjoint({"plant_changed", "alarm_raised", "solve_failed"}), plant_id
        assert cut_to(ok(reactor.get("/report"))["benefit"]["baselines"], old["baselines"]) == old["baselines"]

    assert {move["status"] for move in moves["settled"]} == {"converged"}
    history = Reactor(client, "settled").items("measurements")
    assert [[item["id"] for item in history if item[mark]] for mark in ("flagged", "excluded")] == [[18], [21]]
    assert max(reading(move["inputs"])["outputs"]["waste"] for move in moves["changed"]) + 0.3 < 5.81
    assert max(move["inputs"]["heat"] for move in moves["tabled"]) <= 72
    assert moves["fitted"][0]["parameters"]["k"]["mean"] == pytest.approx(6, abs=0.05)

    def standing(setpoint):
        return {alarm["kind"]: (alarm["since"], alarm["accepted"]) for alarm in setpoint["alarms"]}

    assert standing(moves["alarmed"][0]) == standing(served["alarmed"]["setpoint"])

    upgraded, why = Reactor(client, "settled"), {"reason": "After the upgrade", "outputs": ["waste"]}
    assert ok(upgraded.post("/changes", why), 201)["id"] == 1
    assert list(ok(upgraded.post("/measurements/3/exclude", why))["withdrawn"]) == ["waste"]
    waiting = upgraded.setpoint()
    assert waiting["inputs"] == moves["settled"][-1]["inputs"] and "change was reported" in waiting["reason"]
