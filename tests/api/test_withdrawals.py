"""People withdraw single readings of a measurement, and take them back."""

import csv
import io

import pytest

from tests.support.reactor import POSITION, Reactor, ok, reading, refusal
from tests.support.services import next_arguments


def with_waste(waste):
    body = reading(POSITION)
    return body | {"outputs": body["outputs"] | {"waste": waste}}


def mark(reactor, action, outputs, reason="Wrong vial", number=5):
    return reactor.post(f"/measurements/{number}/{action}", {"reason": reason, "outputs": outputs})


def test_a_withdrawn_reading_is_as_if_it_had_been_null_until_it_is_restored(any_server, plant_id):
    clean, spoiled = (Reactor.create(any_server.client, name) for name in (f"{plant_id}-b", plant_id))
    clean.measure(with_waste(None))
    revision = spoiled.measure(with_waste(9.5))["revision"]
    for _ in range(2):
        item = ok(mark(spoiled, "exclude", ["waste"]))
    assert (item["withdrawn"], item["excluded"], item["outputs"]["waste"]) == ({"waste": "Wrong vial"}, False, 9.5)
    assert item["margins"] == {"clean": None} and item["objective"] == item["outputs"]["profit"]
    assert spoiled.items("measurements")[-1] == item
    assert next_arguments(any_server, plant_id).situation.withdrawn == {5: ("waste",)}
    setpoint = spoiled.setpoint()
    assert (setpoint["inputs"], setpoint["revision"]) == (clean.setpoint()["inputs"], revision + 1)
    assert spoiled.state["limits_broken"] == []

    for _ in range(2):
        item = ok(mark(spoiled, "restore", ["waste", "profit"], "It was right"))
    assert (item["withdrawn"], item["margins"]) == ({}, {"clean": -1.5})
    assert next_arguments(any_server, plant_id).situation.withdrawn == {}
    assert spoiled.setpoint()["revision"] == revision + 2
    logged = spoiled.items("events", kind=["measurement_excluded", "measurement_restored"])
    assert [(event["message"], event["details"]["outputs"]) for event in logged] == [
        ("Withdrew waste from measurement 5. Reason: Wrong vial", ["waste"]),
        ("Restored waste to measurement 5. Reason: It was right", ["waste"]),
    ]


def test_readings_go_and_come_one_by_one_and_a_whole_restore_takes_all_back(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    reactor.measure(with_waste(9.5))
    ok(mark(reactor, "exclude", ["waste"], "First"))
    both = ok(mark(reactor, "exclude", ["profit", "waste"], "Second"))
    assert both["withdrawn"] == {"waste": "First", "profit": "Second"}
    assert reactor.setpoint()["status"] != "holding"
    assert ok(mark(reactor, "restore", ["waste"]))["withdrawn"] == {"profit": "Second"}
    assert ok(mark(reactor, "restore", None))["withdrawn"] == {}

    ok(mark(reactor, "exclude", ["waste"]))
    assert ok(mark(reactor, "exclude", None))["excluded"]
    assert "All of measurement 5 is excluded" in refusal(mark(reactor, "restore", ["waste"]), 409, "outputs")
    item = ok(mark(reactor, "restore", None))
    assert (item["excluded"], item["withdrawn"]) == (False, {})


@pytest.mark.parametrize(
    ("action", "outputs", "field", "mend"),
    [
        ("exclude", [], "outputs", "Name at least one output"),
        ("restore", [], "outputs", "Name at least one output"),
        ("exclude", "profit", "outputs", "Give a list"),
        ("exclude", ["profit", "Waste"], "outputs.1", "Did you mean 'waste'?"),
        ("restore", ["flow"], "outputs.0", "Use one of: profit, waste."),
        ("exclude", ["profit", "waste"], "outputs.1", "Measurement 5 has no reading of waste."),
    ],
)
def test_a_bad_request_names_its_field_and_withdraws_nothing(server, plant_id, action, outputs, field, mend):
    reactor = Reactor.create(server.client, plant_id)
    revision = reactor.measure(with_waste(None))["revision"]
    assert mend in refusal(mark(reactor, action, outputs), 422, field)
    refusal(mark(reactor, action, ["profit"], number=6), 404)
    assert ok(reactor.get())["revision"] == revision


def test_csv_shows_a_withdrawn_reading_apart_so_that_an_import_leaves_it_out(api, plant_id):
    reactor, copy = Reactor.create(api, plant_id), Reactor.create(api, f"{plant_id}-b", with_history=False)
    reactor.measure(with_waste(9.5) | {"disturbances": {"feed": 1.0}})
    ok(mark(reactor, "exclude", ["waste"], '=1+1,"x"'))
    text = api.get(f"{reactor.path}/measurements", headers={"Accept": "text/csv"}).text
    *_, row = csv.DictReader(io.StringIO(text))
    assert (row["waste"], row["withdrawn"], row["excluded"]) == ("", 'waste = 9.5: =1+1,"x"', "false")
    ok(copy.post("/samples", content=text))
    assert copy.items("measurements")[-1]["outputs"] == with_waste(None)["outputs"]


def test_a_vector_is_withdrawn_whole(server, plant_id):
    outputs, limits = {"profit": {}, "waste": {"size": 2}}, {"clean": {"expression": "waste <= 8"}}
    reactor = Reactor.create(
        server.client, plant_id, with_history=False, outputs=outputs, constraints=limits, model=None
    )
    reactor.measure([with_waste([2.0, 3.0]), with_waste([None, 9.5])])
    assert "Name the whole output" in refusal(mark(reactor, "exclude", ["waste[1]"], number=2), 422, "outputs.0")
    assert ok(mark(reactor, "exclude", ["waste"], number=2))["margins"] == {"clean": None}
    assert reactor.setpoint()["status"] == "initializing"
    assert (
        "waste = [null, 9.5]: Wrong vial"
        in server.client.get(f"{reactor.path}/measurements", headers={"Accept": "text/csv"}).text
    )
