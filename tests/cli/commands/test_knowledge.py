import json
from datetime import UTC, datetime

import pytest

from app import client as client_module
from app.client import ApiClient, ApiError
from tests.support.commands import rto
from tests.support.reactor import Reactor


@pytest.fixture
def run(server, plant_id):
    Reactor.create(server.client, plant_id)

    def run(command, *arguments, code=0):
        done = rto(command, plant_id, *arguments, env={"RTO_URL": server.url})
        assert done.exit_code == code, done.output
        return done.stderr if code else done.stdout

    return run


def test_changes_are_reported_and_listed(run):
    assert run("changes") == "No change has been reported.\n"
    first = run("changed", "--reason", "Exchanger\ncleaned\x1b[2J")
    assert first == "Change 1, in the plant after measurement 4, reported by anonymous: Exchanger cleaned [2J\n"
    second = run("changed", "--reason", "Zeroed", "--output", "waste", "--time", "2025-03-03T09:00+01:00")
    assert second == "Change 2, in waste at 2025-03-03 08:00 UTC, reported by anonymous: Zeroed\n"
    assert run("changes") == first + second
    assert [item["outputs"] for item in json.loads(run("changes", "--json"))] == [[], ["waste"]]
    assert "Did you mean 'waste'?" in run("changed", "--reason", "Zeroed", "--output", "wast", code=1)
    assert "time: Add the time's offset" in run("changed", "--reason", "Zeroed", "--time", "2025-03-03T09:00", code=1)


def test_a_reading_or_a_measurement_is_found_excluded_and_restored(run):
    assert run("exclude", 4, "--output", "waste", "--reason", "Wrong vial").endswith("waste is withdrawn: Wrong vial\n")
    assert run("exclude", 3, "--reason", "A trip").endswith("  Excluded: A trip\n")
    third, _, fourth, _ = run("measurements", "--last", 2).splitlines()
    assert third.startswith("Measurement 3, ") and fourth.endswith(
        "flow = 2.5, heat = 62, profit = 30.99, waste = 2.87"
    )
    assert json.loads(run("restore", 4, "--output", "waste", "--reason", "It was right", "--json"))["withdrawn"] == {}
    assert "Excluded" not in run("restore", 3, "--reason", "No trip")
    assert "has no measurement 9" in run("exclude", 9, "--reason", "Typo", code=1)


def test_a_program_says_the_same_through_the_client(any_server, plant_id, monkeypatch):
    Reactor.create(any_server.client, plant_id)
    monkeypatch.setattr(client_module, "PAGE", 1)
    with ApiClient(any_server.url) as api:
        first = api.report_change(plant_id, "Cleaned")
        second = api.report_change(plant_id, "Zeroed", ("waste",), datetime(2025, 3, 3, 8, tzinfo=UTC))
        assert api.changes(plant_id) == [first, second] and second["time"] == "2025-03-03T08:00:00Z"
        assert api.exclude(plant_id, 2, "Wrong vial", ["waste"])["withdrawn"] == {"waste": "Wrong vial"}
        assert api.restore(plant_id, 2, "It was right", ["waste"])["withdrawn"] == {}
        with pytest.raises(ApiError, match="Name at least one output"):
            api.exclude(plant_id, 2, "An empty list must not exclude all of it", [])
