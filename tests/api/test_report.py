"""The benefit report, the baseline, and the best point under other prices and limits."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.reactor import POSITION, Reactor, ok, reading, refusal

BEGINNING = datetime.now(UTC).replace(microsecond=0) - timedelta(days=30)
RATE = {"maximize": "price * profit", "unit": "EUR/h"}
BETTER = {"flow": 4.0, "heat": 66.0}


def at(hours):
    return (BEGINNING + timedelta(hours=hours)).isoformat()


def gain(inputs, feed=1.0, baseline=POSITION):
    return reading(inputs, feed)["outputs"]["profit"] - reading(baseline, feed)["outputs"]["profit"]


def switched_on(client, plant_id, **changes):
    """At POSITION, an hour before the beginning."""
    changes = {"objective": RATE, "stale_after": "3 h", "start": {"flow": 1, "heat": 55}} | changes
    reactor = Reactor.create(client, plant_id, with_history=False, **changes)
    reactor.measure([reading({"flow": 2.0, "heat": 61.0}, time=at(-2)), reading(POSITION, time=at(-1))])
    reactor.setpoint()
    return reactor


def run(reactor, inputs, hours, feed=1.0):
    reactor.measure([reading(inputs, feed, time=at(hour), disturbances={"feed": feed}) for hour in hours])


def benefit(reactor, **period):
    return ok(reactor.get("/report", **period))["benefit"]


def holds(estimate, truth):
    return abs(estimate["mean"] - truth) <= 2 * estimate["sd"] < 0.3 * abs(truth)


def test_the_total_follows_disturbances_prices_and_modes_and_periods_add_up(api, plant_id):
    reactor = switched_on(api, plant_id)
    run(reactor, POSITION, [0], feed=1.1)
    run(reactor, BETTER, [1, 2])
    run(reactor, BETTER, [3, 4], feed=1.1)
    reactor.patch(parameters={"price": 2.0}, mode="off")
    run(reactor, BETTER, [5, 6])  # the last counts until it is stale

    whole = benefit(reactor)
    assert holds(whole["by_mode"]["auto"], 2 * gain(BETTER) + 2 * gain(BETTER, 1.1))
    assert holds(whole["by_mode"]["off"], 4 * 2 * gain(BETTER))
    assert whole["total"]["mean"] == pytest.approx(sum(part["mean"] for part in whole["by_mode"].values()))
    assert (whole["unit"], whole["measurements"], whole["seconds_counted"]) == ("EUR", 7, 9 * 3600)
    assert whole["cumulative"][-1]["mean"] == pytest.approx(whole["total"]["mean"])
    parts = benefit(reactor, to=at(3.5)), benefit(reactor, **{"from": at(3.5)})
    assert sum(part["total"]["mean"] for part in parts) == pytest.approx(whole["total"]["mean"])
    assert reactor.state["benefit"]["mean"] == whole["total"]["mean"]
    in_mode = ok(reactor.get("/report", to=at(9)))["seconds_in_mode"]
    assert in_mode == {"auto": 5 * 3600, "advisory": 0, "off": 4 * 3600}


@pytest.mark.parametrize(("hours", "counted"), [([0, 1], 1 + 24), ([0, 48, 49], 49 + 48)])
def test_a_history_that_ends_earns_no_more_however_long_its_stale_after(server, plant_id, hours, counted):
    reactor = switched_on(server.client, plant_id, stale_after="3650 d")
    run(reactor, BETTER, hours)
    found = benefit(reactor)
    assert found["seconds_counted"] == counted * 3600 and holds(found["total"], counted * gain(BETTER))


def test_a_plant_that_was_never_moved_or_never_switched_on_reports_none(server, plant_id):
    still = switched_on(server.client, plant_id)
    run(still, {"flow": 2.51, "heat": 61.95}, range(5), feed=1.3)
    idle = Reactor.create(server.client, f"{plant_id}-off", mode="off", objective=RATE)
    idle.setpoint()
    idle.measure(reading(BETTER))
    assert benefit(still)["total"] == benefit(idle)["total"] == {"mean": 0, "sd": 0}
    assert "not been switched on" in ok(idle.get("/report"))["notes"][0]


def test_exploring_costs_and_an_objective_that_is_no_rate_counts_once_a_measurement(server, plant_id):
    reactor, worse = switched_on(server.client, plant_id, objective={"maximize": "profit"}), {"flow": 1.5, "heat": 60}
    run(reactor, worse, [0, 0.5, 20])
    found = benefit(reactor)
    assert holds(found["total"], 3 * gain(worse)) and found["below_baseline"] == pytest.approx(-found["total"]["mean"])


def test_a_shutdown_an_excluded_reading_and_a_wrong_unit_do_not_count(server, plant_id):
    reactor = switched_on(server.client, plant_id)
    run(reactor, BETTER, range(8))
    reactor.measure(reading(BETTER, time=at(8)) | {"outputs": {"profit": 43_000.0, "waste": 4.3}})
    run(reactor, {"flow": 9.0, "heat": 89.0}, [9])
    ok(reactor.post(f"/measurements/{reactor.state['measurements']}/exclude", {"reason": "mistyped"}))
    run(reactor, {"flow": 0.0, "heat": 20.0}, [10, 11])
    found = ok(reactor.get("/report"))
    assert holds(found["benefit"]["total"], 10 * gain(BETTER)) and "2 of the measurements" in found["notes"][0]


def test_only_a_logged_action_changes_the_baseline(api, plant_id):
    reactor = switched_on(api, plant_id)
    run(reactor, BETTER, [0, 1])
    reactor.patch(start=BETTER)
    reactor.setpoint()
    assert [item["inputs"] for item in benefit(reactor)["baselines"]] == [POSITION]
    refusal(api.put(f"{reactor.path}/baseline", json={}), 422, "reason")
    refusal(api.put(f"{reactor.path}/baseline", json={"inputs": {"flow": 1}, "reason": "x"}), 422, "inputs.heat")

    assert ok(api.put(f"{reactor.path}/baseline", json={"reason": "New year"}))["inputs"] == BETTER
    event = reactor.items("events")[-1]
    assert (event["kind"], event["details"]["old"], event["details"]["inputs"]) == (
        "baseline_changed",
        POSITION,
        BETTER,
    )
    run(reactor, BETTER, [2, 3])
    assert holds(benefit(reactor)["total"], 2 * gain(BETTER))
    ok(api.put(f"{reactor.path}/baseline", json={"reason": "It was always there", "retroactive": True}))
    assert benefit(reactor)["total"] == {"mean": 0, "sd": 0}


def test_it_tells_how_the_plant_was_run(server, plant_id):
    changes = {"mode": "advisory", "constraints": {"clean": {"expression": "waste <= 4"}}, "stale_after": "90 d"}
    reactor = switched_on(server.client, plant_id, **changes)
    ok(reactor.post(f"/setpoints/{reactor.setpoint()['id']}/reject", {"reason": "not now"}))
    ok(reactor.post(f"/setpoints/{reactor.setpoint()['id']}/approve"))
    run(reactor, BETTER, [0, 1])
    run(reactor, {"flow": 4.0, "heat": 660.0}, [2])
    reactor.setpoint()
    found = ok(reactor.get("/report"))
    assert found["proposals"] == {"made": 2, "approved": 1, "rejected": 1}
    assert found["seconds_past_limit"] == {"clean": 2 * 3600}
    assert [(alarm["variable"], alarm["count"]) for alarm in found["alarms"]] == [("heat", 1)]
    assert found["seconds_in_mode"]["advisory"] > 0 == found["seconds_in_mode"]["auto"]
    before = ok(reactor.get("/report", to=at(0.5)))
    assert (before["proposals"]["made"], before["alarms"], before["seconds_past_limit"]) == (0, [], {"clean": 1800})
    approval = next(event for event in reactor.items("events") if event["kind"] == "proposal_approved")
    assert approval["details"]["inputs"].keys() == POSITION.keys()


@pytest.mark.parametrize(
    ("period", "field"),
    [
        ({"from": "yesterday"}, "from"),
        ({"to": "2026-01-01T10:00"}, "to"),
        ({"from": "2026-02-01", "to": "2026-01-01"}, "from"),
    ],
)
def test_a_period_that_is_unclear_is_refused(server, plant_id, period, field):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    refusal(reactor.get("/report", **period), 422, field)
    assert ok(reactor.get("/report", **{"from": "2026-01-01T01:00 01:00"}))["from"] == "2026-01-01T00:00:00Z"


def test_limits_are_priced_and_an_easier_one_moves_the_best_point(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, constraints={"clean": {"expression": "waste <= 5"}})
    for _ in range(12):
        reactor.move()
    # On the limit, flow is 4.73 and heat 74.65. There a unit of waste is worth 2.83.
    [limit] = ok(reactor.get("/report"))["limits"]
    assert limit["name"] == "clean" and limit["worth_of_one_percent"] == pytest.approx(0.05 * 2.83, rel=0.2)
    assert 0 < limit["backoff"] < 0.1 and limit["backoff_cost"] == pytest.approx(2.83 * limit["backoff"], rel=0.2)

    revision = ok(reactor.get())["revision"]
    eased = ok(reactor.post("/best-point", {"limits": {"clean": "waste <= 5.45"}, "parameters": {"price": 2}}))
    assert eased["now"]["inputs"]["flow"] == pytest.approx(4.7, abs=0.1)
    assert eased["changed"]["inputs"]["flow"] == pytest.approx(5.2, abs=0.1)
    assert eased["changed"]["predicted"]["objective"]["mean"] == pytest.approx(2 * 49.35, abs=1)
    assert ok(reactor.get())["revision"] == revision
    refusal(reactor.post("/best-point", {"limits": {"clean": "wast <= 5"}}), 422, "limits.clean")
    refusal(reactor.post("/best-point", {"limits": {"dirty": "waste <= 5"}}), 422, "limits.dirty")
    assert "'price'" in refusal(reactor.post("/best-point", {"parameters": {"prize": 1}}), 422, "parameters.prize")
