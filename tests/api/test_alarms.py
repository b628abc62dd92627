"""What an operator can answer to an alarm, through a real service."""

import pytest

from tests.support.commands import local_rto, rto
from tests.support.heater import HERE, LIMIT, Heater, alarms, impurity
from tests.support.reactor import ok, refusal

STUCK_AT = 1.2345678


@pytest.fixture
def frozen(server, plant_id):
    plant = Heater.create(server.client, plant_id, outputs={"product": {}, "impurity": {"noise": 0.01}})
    assert alarms(plant.run(3, impurity=STUCK_AT)[-1]) == [("output_frozen", "impurity")]
    return plant


def test_acknowledging_says_who_and_when_and_changes_nothing_else(frozen):
    before, revision = frozen.setpoint(), ok(frozen.get())["revision"]
    assert "output_frozen on impurity" in refusal(frozen.acknowledge("input_stuck"), 409, "kind")
    [alarm] = ok(frozen.acknowledge("output_frozen", reason="Technician called"))["alarms"]
    assert ok(frozen.acknowledge("output_frozen"))["alarms"] == frozen.state["alarms"] == [alarm]
    [event] = frozen.items("events", kind="alarm_acknowledged")
    assert alarm == before["alarms"][0] | {"acknowledged_by": event["actor"], "acknowledged_at": event["time"]}
    assert event["details"]["reason"] == "Technician called"
    assert (frozen.setpoint(), ok(frozen.get())["revision"]) == (before, revision)

    later = frozen.run(2, impurity=STUCK_AT)[-1]
    assert (later["status"], later["inputs"]) == ("holding", before["inputs"])
    assert later["alarms"][0]["acknowledged_at"] == event["time"]


def test_a_dead_analyser_that_was_vouched_for_stays_marked_and_is_alarmed_again(server, frozen):
    ok(frozen.acknowledge("output_frozen"))
    ok(frozen.accept("output_frozen"))
    resumed = frozen.setpoint()
    assert resumed["status"] != "holding" and resumed["alarms"][0]["accepted"]
    ok(frozen.limit(T={"upper": resumed["inputs"]["T"] - 4}))
    served = frozen.run(4, impurity=STUCK_AT)
    [alarm] = served[-1]["alarms"]
    assert (alarm["kind"], alarm["accepted"], alarm["acknowledged_by"]) == ("output_frozen", False, None)
    assert "does not respond" in alarm["message"] and alarm["since"] > resumed["alarms"][0]["since"]
    assert (served[-1]["status"], served[-1]["inputs"]) == ("holding", served[-2]["inputs"])
    assert impurity(served[-1]["inputs"]) < LIMIT
    assert len(frozen.items("events", kind="alarm_raised")) == 2
    assert "no differences" in local_rto(server.database_url, "replay", frozen.id).stdout


def test_the_commands_state_the_effect_of_an_override_and_need_a_reason(server, frozen):
    target = (frozen.id, "output_frozen", "--url", server.url)
    seen = rto("acknowledge", *target).stdout
    assert "Acknowledged by anonymous" in seen and "If you override it: Moves resume" in seen
    assert (
        "--reason is empty" in rto("override", *target, "--reason", " ").stderr
        and not frozen.state["alarms"][0]["accepted"]
    )
    rto("override", *target, "--reason", "The lab agrees")
    assert "Overridden alarm output_frozen" in rto("alarms", frozen.id, "--url", server.url).stdout
    [event] = frozen.items("events", kind="alarm_accepted")
    assert event["message"].endswith("to vouch for the instrument. Reason: The lab agrees")


@pytest.mark.parametrize("mode", ["auto", "off"])
def test_an_element_outside_its_valid_range_is_past_no_limit(server, plant_id, mode):
    outputs = {"product": {}, "impurity": {"size": 2, "valid": {"lower": 0, "upper": 10}}}
    plant = Heater.create(server.client, plant_id, with_history=False, outputs=outputs, mode=mode)
    for values, broken in (([1.2, 9999], []), ([9, 9999], ["purity"])):
        plant.measure(plant.reading(HERE, impurity=values))
        assert ("output_invalid", "impurity[1]") in alarms(plant.setpoint())
        assert plant.state["limits_broken"] == broken
