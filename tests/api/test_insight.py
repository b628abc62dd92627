import pytest

from tests.support.reactor import POSITION, Reactor, history, ok, reading, refusal


def test_what_if_answers_with_uncertainty_and_changes_nothing(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    refusal(reactor.post("/predict", {"inputs": POSITION}), 409)
    reactor.measure(history())
    twin = Reactor.create(api, f"{plant_id}-b")

    here = ok(reactor.post("/predict", {"inputs": POSITION}))
    truth = reading(POSITION)["outputs"]
    assert here["objective"]["mean"] == pytest.approx(truth["profit"], abs=0.3)
    assert here["constraints"]["clean"]["margin"] == pytest.approx(8 - truth["waste"], abs=0.05)
    near, far = ok(reactor.post("/predict", {"points": [POSITION, {"flow": 9, "heat": 88}]}))["items"]
    assert near["objective"] == pytest.approx(here["objective"])
    assert far["objective"]["sd"] > 3 * near["objective"]["sd"]
    fed = ok(reactor.post("/predict", {"inputs": POSITION, "disturbances": {"feed": 1.5}}))
    assert fed["objective"]["mean"] < here["objective"]["mean"] - 5

    assert reactor.state["events"] == twin.state["events"]
    assert reactor.setpoint()["inputs"] == twin.setpoint()["inputs"]


def test_a_bad_what_if_names_its_field(server, plant_id):
    reactor = Reactor.create(server.client, plant_id)
    refusal(reactor.post("/predict", {}), 422)
    refusal(reactor.post("/predict", {"inputs": {"flow": 1}}), 422, "inputs.heat")
    refusal(reactor.post("/predict", {"points": [POSITION, {"flo": 1}]}), 422, "points.1.flo")
    assert "2,500" in refusal(reactor.post("/predict", {"points": [POSITION] * 2501}), 422, "points")
    assert reactor.post("/predict", {"inputs": {"flow": 1e100, "heat": -1e100}}).status_code in (200, 422)


def test_diagnostics_and_the_log_show_a_wild_reading(api, plant_id):
    reactor = Reactor.create(api, plant_id, with_history=False)
    assert ok(reactor.get("/diagnostics"))["measurements_used"] == 0
    reactor.measure(history())
    for _ in range(8):
        reactor.move()
    diagnostics = ok(reactor.get("/diagnostics"))
    assert diagnostics["gain_since_start"]["mean"] > 10
    assert diagnostics["objective"]["recent_errors"] and diagnostics["constraints"]["clean"]["noise"] > 0

    wild = reading(reactor.setpoint()["inputs"])
    wild["outputs"]["profit"] *= 1000
    wild_id = reactor.measure(wild)["id"]
    reactor.setpoint()
    assert wild_id in [item["id"] for item in reactor.items("measurements") if item["flagged"]]
    event = reactor.items("events", kind="reading_flagged")[-1]
    assert (event["actor"], event["details"]["measurement_id"]) == ("optimizer", wild_id)


def test_the_log_says_who_did_what_in_order(api, plant_id):
    reactor = Reactor.create(api, plant_id)
    reactor.patch(mode="advisory")
    ok(reactor.post(f"/setpoints/{reactor.setpoint()['id']}/approve", {"reason": "Looks right"}))
    events = reactor.items("events", limit=4)
    assert [(event["id"], event["kind"], event["actor"]) for event in events] == [
        (1, "plant_created", "anonymous"),
        (2, "measurements_added", "anonymous"),
        (3, "mode_changed", "anonymous"),
        (4, "move_proposed", "optimizer"),
        (5, "proposal_approved", "anonymous"),
        (6, "setpoint_issued", "anonymous"),
    ]
    assert "Looks right" in events[4]["message"]
