"""What the service makes of a step's alarms and notices."""

from unittest.mock import patch

import pytest

from app.optimizer.records import Notice
from app.service import setpoints
from app.service.solving.solvers import SolveFailedError
from tests.support.commands import rto
from tests.support.reactor import POSITION, Reactor, ok, reading
from tests.support.services import STILL_PAST, beside, next_arguments, solve_with

TIGHT = {"clean": {"expression": "waste <= 2.7"}}


@pytest.fixture
def service(any_server):
    with beside(any_server) as opened:
        yield opened


def test_the_event_of_a_found_change_names_its_outputs(api, service, plant_id):
    reactor = Reactor.create(api, plant_id)
    notice = Notice(kind="plant_changed", message="It changed.", measurement_id=3, outputs=["waste"])
    solve_with(service, plant_id, notices=[notice])
    [event] = reactor.items("events", kind="plant_changed")
    assert event["details"] == {"setpoint_id": 1, "measurement_id": 3, "outputs": ["waste"]}


def test_accepting_a_broken_limit_only_marks_it(any_server, service, plant_id):
    reactor = Reactor.create(any_server.client, plant_id, constraints=TIGHT)
    solve_with(service, plant_id, alarms=[STILL_PAST])
    before = reactor.setpoint()
    assert before["alarms"] == reactor.state["alarms"] and before["inputs"]["flow"] < POSITION["flow"]
    printed = rto("setpoint", plant_id, "--url", any_server.url).stdout
    assert f"ALARM limit_broken on clean: {STILL_PAST.message}" in printed

    ok(reactor.post("/alarms/accept", {"kind": "limit_broken", "variable": "clean"}))
    assert next_arguments(any_server, plant_id).situation.accepted == []
    solve_with(service, plant_id, alarms=[STILL_PAST])
    after = reactor.setpoint()
    assert (after["inputs"], after["status"]) == (before["inputs"], before["status"])
    assert after["alarms"] == [before["alarms"][0] | {"accepted": True}]

    reactor.measure(reading(after["inputs"]))
    solve_with(service, plant_id, alarms=[])
    kinds = [event["kind"] for event in reactor.items("events") if event["details"].get("alarm") == "limit_broken"]
    assert kinds == ["alarm_raised", "alarm_accepted", "alarm_cleared"]
    [summary] = ok(reactor.get("/report"))["alarms"]
    assert (summary["kind"], summary["variable"], summary["count"]) == ("limit_broken", "clean", 1)


def test_a_broken_limit_stays_an_alarm_through_a_hold_until_a_reading_meets_it(api, service, plant_id):
    reactor = Reactor.create(api, plant_id, constraints=TIGHT)
    solve_with(service, plant_id, alarms=[STILL_PAST])
    standing = reactor.state["alarms"]
    reactor.measure(reading({"flow": 2.6, "heat": 62.0}))
    with patch.object(service.solvers, "call", side_effect=SolveFailedError("error", "failed")):
        setpoints.solve(service, plant_id)
    assert (reactor.setpoint()["status"], reactor.setpoint()["alarms"]) == ("holding", standing)
    reactor.patch(mode="off")
    assert reactor.setpoint()["alarms"] == standing
    reactor.measure(reading({"flow": 2.0, "heat": 61.0}))
    assert reactor.setpoint()["alarms"] == []
