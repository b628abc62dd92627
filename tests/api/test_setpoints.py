import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.reactor import POSITION, Reactor, history, ok, reading, refusal
from tests.support.servers import wait_until


def approve(reactor, setpoint):
    return reactor.post(f"/setpoints/{setpoint['id']}/approve")


def test_the_loop_finds_the_true_optimum_within_max_move(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    served = [reactor.move() for _ in range(12)]
    flows = [POSITION["flow"]] + [setpoint["inputs"]["flow"] for setpoint in served]
    assert all(abs(flows[index + 1] - flows[index]) <= 1.5 for index in range(12))
    assert reading(served[-1]["best"]["inputs"])["outputs"]["profit"] > 49.5  # the model's optimum gives 48.6
    assert reactor.items("setpoints") == served
    assert [event["message"] for event in reactor.items("events", kind="setpoint_issued")] == [
        setpoint["reason"] for setpoint in served
    ]


def test_a_setpoint_needs_a_start_and_stands_until_something_changes(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    refusal(reactor.get("/setpoint", wait=0), 409, "start")
    reactor.patch(start=POSITION)
    first = reactor.setpoint()
    assert (first["status"], first["inputs"], first["proposal"]) == ("initializing", POSITION, None)
    assert reactor.setpoint() == first == ok(reactor.get("/setpoints/1"))
    reactor.measure(reading(POSITION))
    assert reactor.setpoint()["id"] == 2


def test_a_client_that_will_not_wait_gets_202_and_the_solve_goes_on(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    response = reactor.get("/setpoint", wait=0)
    assert (response.status_code, response.headers["retry-after"]) == (202, "1")
    wait_until(lambda: reactor.state["setpoint_current"])
    assert ok(reactor.get("/setpoint", wait=0))["id"] == 1


def test_in_advisory_mode_nothing_moves_until_it_is_approved(api, plant_id):
    reactor = Reactor.create(api, plant_id, mode="advisory")
    for _ in range(3):
        assert reactor.move()["inputs"] == POSITION
    proposed = reactor.setpoint()
    approved = ok(approve(reactor, proposed))
    assert approved["inputs"] == proposed["proposal"]["inputs"] != POSITION
    assert approved["proposal"] is None and approved["approved"] and not proposed["approved"]
    assert reactor.setpoint() == approved == ok(approve(reactor, proposed))  # a retry is harmless
    assert ok(reactor.get(f"/setpoints/{proposed['id']}")) == proposed

    reactor.move()
    following = reactor.setpoint()
    assert following["inputs"] == approved["inputs"] != following["proposal"]["inputs"]
    assert following["approved"]


def test_approving_every_proposal_is_the_same_as_auto(server, plant_id):
    auto = Reactor.create(server.client, plant_id)
    advised = Reactor.create(server.client, f"{plant_id}-b", mode="advisory")
    for _ in range(4):
        ok(approve(advised, advised.setpoint()))
        assert advised.move()["inputs"] == auto.move()["inputs"]


def test_a_proposal_that_is_out_of_date_cannot_be_answered(api, plant_id):
    reactor = Reactor.create(api, plant_id, mode="advisory")
    changes = [
        lambda: reactor.measure(reading(POSITION)),
        lambda: ok(reactor.post("/disturbances", {"feed": 1.1})),
        lambda: reactor.patch(parameters={"price": 3}),
        lambda: reactor.patch(mode="auto"),
    ]
    for change in changes:
        proposed = reactor.setpoint()
        change()
        assert "out of date" in refusal(approve(reactor, proposed), 409)
        refusal(reactor.post(f"/setpoints/{proposed['id']}/reject", {"reason": "No"}), 409)
    assert "no proposal" in refusal(approve(reactor, reactor.setpoint()), 409)
    refusal(approve(reactor, {"id": 99}), 404)


def test_a_rejected_move_is_not_offered_again(api, plant_id):
    reactor, rejected = Reactor.create(api, plant_id, mode="advisory"), []
    for _ in range(3):
        proposed = reactor.setpoint()
        assert proposed["inputs"] == POSITION
        assert all(proposed["proposal"]["inputs"] != pytest.approx(point, abs=0.01) for point in rejected)
        rejected.append(proposed["proposal"]["inputs"])
        refusal(reactor.post(f"/setpoints/{proposed['id']}/reject", {}), 422, "reason")
        ok(reactor.post(f"/setpoints/{proposed['id']}/reject", {"reason": "Cooler fouled"}))
        refusal(approve(reactor, proposed), 409)
    assert [event["details"]["reason"] for event in reactor.items("events", kind="proposal_rejected")] == [
        "Cooler fouled"
    ] * 3


@pytest.mark.parametrize("mode", ["advisory", "off"])
def test_a_blind_dcs_is_safe_outside_auto(server, plant_id, mode):
    reactor = Reactor.create(server.client, plant_id)
    assert reactor.setpoint()["inputs"] != POSITION
    reactor.patch(mode=mode)
    for _ in range(3):  # the move is withdrawn, and a flow meter that reads high does not walk the plant away
        held = reactor.setpoint()["inputs"]
        assert held == POSITION
        reactor.measure(reading(held | {"flow": held["flow"] + 0.1}))

    reactor.patch(inputs={"heat": {"upper": 61.3}})
    assert reactor.setpoint()["inputs"] == {"flow": 2.5, "heat": 61.3}
    reactor.patch(constraints={"pump": {"expression": "flow <= 2.2"}})
    assert 1.1 <= reactor.setpoint()["inputs"]["flow"] <= 2.2
    reactor.patch(inputs={"stirrer": {"lower": 1, "upper": 2}}, start={"flow": 2, "heat": 60, "stirrer": 1.25})
    assert reactor.setpoint()["inputs"]["stirrer"] == 1.25


def test_when_off_the_setpoint_follows_a_move_by_hand(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, mode="off")
    assert (reactor.setpoint()["status"], reactor.setpoint()["proposal"]) == ("holding", None)
    reactor.measure(reading({"flow": 5.0, "heat": 70.0}))
    assert reactor.setpoint()["inputs"] == {"flow": 5.0, "heat": 70.0}
    reactor.patch(mode="auto")
    assert reactor.setpoint()["status"] != "holding"


def test_an_approval_lapses_when_its_point_is_out_of_reach(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, mode="advisory")
    approved = ok(approve(reactor, reactor.setpoint()))["inputs"]
    reactor.measure(reading(approved | {"flow": approved["flow"] + 1}))
    assert reactor.setpoint()["inputs"] == approved

    trimmed = approved | {"heat": approved["heat"] - 0.1}
    reactor.patch(inputs={"heat": {"upper": trimmed["heat"]}})
    assert (reactor.setpoint()["inputs"], reactor.setpoint()["approved"]) == (trimmed, False)
    reactor.measure(reading({"flow": 7.5, "heat": 60.0}))
    assert (reactor.setpoint()["inputs"], reactor.setpoint()["approved"]) == ({"flow": 7.5, "heat": 60.0}, False)


def test_switching_off_during_a_retreat_holds_a_point_that_was_measured_as_safe(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, constraints={"clean": {"expression": "waste <= 3"}})
    reactor.measure(reading({"flow": 3.2, "heat": 62.0}))
    retreat = reactor.setpoint()["inputs"]
    assert retreat["flow"] < 3 and reactor.state["limits_broken"] == ["clean"]
    reactor.patch(mode="off")
    held = reactor.move()["inputs"]
    assert held == reactor.setpoint()["inputs"] and held in [
        item["inputs"] for item in reactor.items("measurements")[:4]
    ]
    assert reactor.state["limits_broken"] == []


def test_a_reading_over_a_limit_by_less_than_its_noise_raises_no_alarm(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, constraints={"clean": {"expression": "waste <= 3.49"}})
    reactor.measure(reading({"flow": 3.2, "heat": 62.0}))
    assert reactor.setpoint()["predicted"]["constraints"]["clean"]["noise"] == pytest.approx(0.01, rel=0.1)
    assert reactor.state["limits_broken"] == []


def test_stale_data_expires_the_setpoint_and_its_proposal(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False, mode="advisory", stale_after=3600)
    then = datetime.now(UTC) - timedelta(hours=2)
    reactor.measure([item | {"time": then.isoformat()} for item in history()])
    old = reactor.setpoint()
    assert datetime.fromisoformat(old["expires_at"]) == then + timedelta(hours=1)
    assert old["stale"] and reactor.state["stale"] and reactor.state["data_age"] >= 7200
    assert "expired" in refusal(approve(reactor, old), 409)

    reactor.measure(reading(POSITION))
    assert not reactor.setpoint()["stale"] and not reactor.state["stale"]
    reactor.patch(stale_after=0.05)
    time.sleep(0.06)
    assert reactor.setpoint()["stale"]
