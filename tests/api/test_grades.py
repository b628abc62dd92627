from datetime import UTC, datetime, timedelta

import pytest

from app.service.replay import replay
from tests.support.commands import rto
from tests.support.reactor import definition, ok, reading, refusal
from tests.support.services import beside

GRADES = {"day": None, "pure": {"constraints": {"clean": {"expression": "waste <= 2"}}, "parameters": {"price": 2}}}
BEGINNING = datetime(2025, 3, 3, tzinfo=UTC)


class Graded:
    def __init__(self, client, plant_id):
        self.client, self.path, self.hour = client, f"/v1/plants/{plant_id}", 0
        document = definition(plant_id, grades=GRADES, stale_after=3e8)
        document["objective"]["unit"] = "EUR/h"
        ok(client.post("/v1/plants", json=document), 201)
        self.measure({"flow": 4.5, "heat": 70})

    def get(self, route="", **query):
        return ok(self.client.get(self.path + route, params=query))

    def choose(self, grade):
        return self.client.put(f"{self.path}/grade", json={"grade": grade})

    def measure(self, inputs, hour=None):
        self.hour += hour is None
        time = BEGINNING + timedelta(hours=hour or self.hour)
        ok(self.client.post(f"{self.path}/measurements", json=reading(inputs, time=time.isoformat())), 201)

    def run(self, moves):
        for _ in range(moves):
            self.measure(self.get("/setpoint", wait=120)["inputs"])


def test_history_the_report_and_the_baseline_go_by_the_grade_of_their_own_time(any_server, plant_id):
    plant = Graded(any_server.client, plant_id)
    plant.run(3)
    chosen = ok(plant.choose("pure"))
    assert (chosen["grade"], chosen["version"]) == ("pure", 1)
    assert ok(plant.choose("pure"))["revision"] == chosen["revision"]
    plant.run(7)
    plant.measure({"flow": 4.5, "heat": 70}, hour=1.5)

    items = plant.get("/measurements")["items"]
    assert [item["grade"] for item in items] == [None] * 5 + ["pure"] * 7
    assert all(item["margins"]["clean"] < 0 < item["margins_then"]["clean"] for item in items[:5])
    assert all(item["margins"] == item["margins_then"] for item in items[5:]) and items[-1]["margins"]["clean"] > 0
    assert not any(item["alarms"] for item in plant.get("/setpoints")["items"])

    report = plant.get("/report", to=(BEGINNING + timedelta(hours=plant.hour + 1)).isoformat())
    ramp = sum(item["margins_then"]["clean"] < -0.025 for item in items)
    assert ramp and (report["seconds_past_limit"], report["seconds_on_ramps"]) == ({"clean": 0}, {"clean": 3600 * ramp})
    first, pure = report["benefit"]["baselines"]
    assert (first["grade"], pure["grade"]) == (None, "pure") and reading(pure["inputs"])["outputs"]["waste"] < 2.03
    assert report["benefit"]["total"]["mean"] > 0

    ok(plant.choose("day"))
    plant.run(1)
    assert plant.get("/report")["benefit"]["baselines"][-1]["inputs"] == first["inputs"]
    with beside(any_server) as service:
        assert not any(step.differences for step in replay(service, plant_id))


def test_only_a_defined_grade_is_chosen_and_the_one_in_force_cannot_be_removed(server, plant_id):
    plant = Graded(server.client, plant_id)

    assert "Did you mean 'pure'?" in refusal(plant.choose("puer"), 422, "grade")
    refusal(server.client.put(f"{plant.path}/grade", json={}), 422, "grade")
    assert "runs the grade pure" in rto("grade", plant_id, "pure", "--reason", "Order 7", "--url", server.url).output
    assert "choose another" in refusal(server.client.patch(plant.path, json={"grades": {"pure": None}}), 409, "grades")
    assert "runs no grade. Its grades: day, pure." in rto("grade", plant_id, "--none", "--url", server.url).output
    ok(server.client.patch(plant.path, json={"grades": {"pure": None}}))
    messages = [event["message"] for event in plant.get("/events", kind="grade_changed")["items"]]
    assert messages == ["Changed the grade from none to pure. Reason: Order 7", "Changed the grade from pure to none."]


@pytest.mark.parametrize(
    ("patch", "field", "mend"),
    [
        ({"constraints": {"clean": {"expression": "wast <= 2"}}}, "constraints.clean.expression", "'waste'"),
        ({"parameters": {"prise": 2}}, "parameters.prise", "'price'"),
        ({"inputs": {"flo": {"upper": 5}}}, "inputs.flo", "'flow'"),
        ({"inputs": {"flow": {"upper": -5}}}, "inputs.flow", "Swap them"),
        ({"inputs": {"flow": {"tag": "F1"}}}, "inputs.flow.tag", "Unknown key"),
        ({"mode": "off"}, "mode", "Unknown key"),
    ],
)
def test_each_grade_is_checked_when_the_definition_is(server, plant_id, patch, field, mend):
    response = server.client.post("/v1/plants", json=definition(plant_id, grades={"odd": patch}))

    assert mend in refusal(response, 422, f"grades.odd.{field}")
