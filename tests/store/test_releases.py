"""Databases that earlier releases wrote, with what those releases served from them. Commit 11aaa05 wrote 0002."""

import gzip
import json
import random
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url

from tests.support.reactor import Reactor, ok, reading
from tests.support.servers import DATABASES, Server, scratch_database

RELEASE = Path(__file__).parent / "releases" / "0002"


def unpacked(name):
    return gzip.decompress((RELEASE / f"{name}.gz").read_bytes()).decode()


@pytest.fixture(scope="module", params=DATABASES)
def release(request, tmp_path_factory):
    """A client of today's service on the old database, and what the old service served."""
    kind = request.param
    with scratch_database(kind, tmp_path_factory.mktemp("release")) as url:
        if kind == "sqlite":
            with closing(sqlite3.connect(make_url(url).database)) as connection:
                connection.executescript(unpacked("sqlite.sql"))
        else:
            with psycopg.connect(url) as connection:
                connection.execute(unpacked("postgresql.sql"))
        with Server(url) as server:
            yield server.client, json.loads(unpacked(f"{kind}.json"))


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


def test_an_old_database_opens_whole_and_carries_on(release):
    client, served = release
    baselines = {}
    for plant_id, old in served.items():
        reactor = Reactor(client, plant_id)
        for setpoint in (old["setpoint"], *old["setpoints"]):
            setpoint["stale"] = datetime.fromisoformat(setpoint["expires_at"]) <= datetime.now(UTC)
        new = {"setpoint": reactor.setpoint(), "definition": ok(reactor.get())["definition"]}
        new |= {what: reactor.items(what) for what in ("setpoints", "measurements", "events")}
        assert cut_to(new, old) == old
        ok(reactor.get("/diagnostics"))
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
