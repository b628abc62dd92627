"""On/off tests of the benefit."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from app.service.replay import replay
from tests.support import boilers
from tests.support.commands import rto
from tests.support.reactor import POSITION, Reactor, ok, reading, refusal
from tests.support.services import beside

BEGINNING = datetime(2025, 3, 3, tzinfo=UTC)
WISH = {"spell": "4 h", "pairs": 2}


def at(hours):
    return (BEGINNING + timedelta(hours=hours)).isoformat()


def profit(inputs, feed=1.0):
    return reading(inputs, feed)["outputs"]["profit"]


class Hourly(Reactor):
    """Its profit creeps up for no measured cause."""

    @classmethod
    def optimised(cls, client, plant_id, **changes):
        changes = {"objective": {"maximize": "price * profit", "unit": "EUR/h"}, "stale_after": "3 h"} | changes
        plant = cls.create(client, plant_id, with_history=False, **changes)
        plant.hour, plant.rng = 0, np.random.default_rng(0)
        plant.measure(reading(POSITION, time=at(0)))
        plant.run(6)
        return plant

    def run(self, hours):
        served = []
        for _ in range(hours):
            served.append(self.setpoint())
            self.hour += 1
            measured = reading(served[-1]["inputs"], time=at(self.hour))
            measured["outputs"]["profit"] += 0.05 * self.hour + self.rng.normal(0, 0.05)
            measured["outputs"]["waste"] += self.rng.normal(0, 0.01)
            self.measure(measured)
        return served

    def schedule(self, **wish):
        return self.post("/onoff-tests", WISH | {"start": at(self.hour), "reason": "Audit"} | wish)

    def report(self):
        return ok(self.get("/report", to=at(self.hour + 1)))


def test_it_is_foreseen_run_within_max_move_and_compared(any_server, plant_id):
    plant = Hourly.optimised(any_server.client, plant_id)
    gain, revision = profit(plant.setpoint()["inputs"]) - profit(POSITION), ok(plant.get())["revision"]
    wish = {"spell": "5 h", "pairs": 2, "start": at(6)}
    plan = ok(plant.post("/onoff-tests/forecast", wish))
    assert ok(plant.get())["revision"] == revision and ok(plant.get("/onoff-tests")) == []
    assert plan["cost"]["mean"] == pytest.approx(10 * gain, rel=0.1) and plan["cost_unit"] == "EUR"
    of_ten_readings_a_side = 0.05 * (1 / 10 + 1 / 10) ** 0.5
    assert of_ten_readings_a_side / 1.5 < plan["sd_with"] < 1.5 * of_ten_readings_a_side < plan["sd_without"] / 2
    assert plan["end"] == "2025-03-04T02:00:00Z"

    assert ok(plant.schedule(**wish), 201)["plan"] == plan
    assert "not over" in refusal(plant.schedule(), 409)
    before = plant.report()["benefit"]["total"]
    served = plant.run(23)
    is_off = [each["inputs"] == pytest.approx(POSITION) for each in served]
    assert [all(is_off[first + 2 : first + 5]) for first in (0, 5, 10, 15)] == [True, False, False, True]
    assert np.abs(np.diff([each["inputs"]["flow"] for each in served])).max() <= 1.5 + 1e-9
    assert "stays at the baseline for the on/off test" in served[4]["reason"]
    assert profit(served[-1]["inputs"]) - profit(POSITION) > 0.97 * gain

    found = plant.report()
    [test], true = found["onoff_tests"], profit(served[12]["inputs"]) - profit(POSITION)
    assert (test["state"], test["pairs_compared"], test["notes"]) == ("done", 2, [])
    assert test["gain"]["low"] < true < test["gain"]["high"] and test["gain"]["mean"] == pytest.approx(true, rel=0.02)
    after = found["benefit"]["total"]
    assert after["sd"] / after["mean"] < before["sd"] / before["mean"] / 3
    assert found["benefit"]["from_hand_moves"]["mean"] == 0
    with beside(any_server) as service:
        assert not any(step.differences for step in replay(service, plant_id))


def test_a_baseline_that_no_longer_meets_a_limit_is_only_neared(server, plant_id):
    plant = Hourly.optimised(server.client, plant_id)
    plant.patch(constraints={"wet": {"expression": "waste >= 3.8"}})
    ok(plant.schedule(spell="5 h"), 201)
    served = plant.run(20)
    assert min(reading(each["inputs"])["outputs"]["waste"] for each in served) == pytest.approx(3.87, abs=0.07)
    assert "as near to the baseline as it may" in served[4]["reason"]
    assert "of the way from the baseline" in plant.report()["onoff_tests"][0]["notes"][0]


def test_one_that_makes_no_sense_is_refused_and_one_can_be_cancelled_from_the_command_line(server, plant_id):
    new = Reactor.create(server.client, f"{plant_id}-new", with_history=False)
    assert "nothing to compare" in refusal(new.post("/onoff-tests/forecast", {}), 409)
    plant, options = Hourly.optimised(server.client, plant_id), ("--url", server.url)
    assert "to change over" in refusal(plant.schedule(spell="1 h"), 422, "spell")
    assert "more than a year" in refusal(plant.schedule(spell="30 d", pairs=50), 422, "spell")
    for field, value in [("start", at(2)), ("start", "9999-01-01"), ("start", "noon"), ("pairs", 1), ("reason", " ")]:
        refusal(plant.schedule(**{field: value}), 422, field)
    refusal(plant.post("/onoff-tests/1/cancel", {"reason": "None"}), 404)

    told = rto("onoff", plant_id, "--start", at(6), *options).stdout
    assert "expected to cost" in told and ok(plant.get("/onoff-tests")) == []
    rto("onoff", plant_id, "--start", at(6), "--schedule", "--reason", "Audit", *options)
    assert plant.run(4)[-1]["inputs"] == pytest.approx(POSITION)
    rto("onoff", plant_id, "--cancel", "--reason", "Orders", *options)
    assert "back to the best point" in plant.setpoint()["reason"]
    [test] = plant.report()["onoff_tests"]
    assert (test["state"], test["gain"]) == ("cancelled", None)
    assert [event["kind"] for event in plant.items("events") if "onoff" in event["kind"]] == [
        "onoff_test_scheduled",
        "onoff_test_cancelled",
    ]
    plant.patch(mode="off")
    assert "switched off" in refusal(plant.schedule(), 409)


@pytest.mark.slow
def test_the_baselines_units_are_started_for_it_and_the_demand_is_met_throughout(server, plant_id):
    house = boilers.ServedBoilers(server.client, plant_id).run(8)
    assert np.count_nonzero(house.steam[-1]) == 2
    start = (boilers.BEGINNING + timedelta(hours=house.hour)).isoformat()
    ok(
        server.client.post(
            f"{house.path}/onoff-tests", json={"spell": "8 h", "pairs": 2, "start": start, "reason": "x"}
        ),
        201,
    )
    house.run(32)

    assert [np.count_nonzero(house.steam[hour]) for hour in (-25, -9, -1)] == [4, 2, 4]
    assert house.steam.sum(axis=1) == pytest.approx(house.steam[0].sum())
    [test] = house.get("/report")["onoff_tests"]
    true = boilers.fuel(house.steam[-1]).sum() - boilers.fuel(house.steam[-9]).sum()
    assert test["gain"]["mean"] == pytest.approx(true, rel=0.15)
