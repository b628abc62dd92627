from datetime import timedelta

import numpy as np
import pytest

from app.service.replay import replay
from tests.support.boilers import BEGINNING, ServedBoilers, fuel
from tests.support.reactor import ok, refusal
from tests.support.services import beside

TWO_RUNNING = {"steam": [60, 60, 0, 0]}


def at(hours):
    return (BEGINNING + timedelta(hours=hours)).isoformat()


def until_proposed(house):
    for _ in range(6):
        if house.run(1).ask()["proposal"] and 0 in house.last["proposal"]["inputs"]["steam"]:
            return house.last
    raise AssertionError(house.last["reason"])


def test_an_advisory_unit_waits_for_approval_in_auto_while_the_loads_go_on_moving(any_server, plant_id):
    house = ServedBoilers(any_server.client, plant_id, {"may_stop": "advisory"})
    first = until_proposed(house)
    refused = first["proposal"]["inputs"]["steam"].index(0)
    assert (
        first["mode"] == "auto"
        and f"Stopping steam[{refused}]" in first["reason"]
        and first["explanation"]["saving"] > 0
    )
    house.post(f"/setpoints/{first['id']}/reject", {"reason": "It is due for a test."})

    second = house.ask()
    stopping = second["proposal"]["inputs"]["steam"].index(0)
    house.run(2)
    assert stopping != refused and house.steam.all() and np.ptp(house.steam, axis=0).any()
    approved = house.post(f"/setpoints/{house.last['id']}/approve")
    assert approved["approved"] and approved["inputs"]["steam"][stopping] == 0 and approved["proposal"] is None
    assert approved["units"][f"steam[{stopping}]"]["state"] == "stopping"
    assert house.post(f"/setpoints/{house.last['id']}/approve") == approved

    house.measure(approved["inputs"]["steam"])
    assert house.ask()["inputs"]["steam"][stopping] == 0 and house.alarms == []
    with beside(any_server) as service:
        assert not any(step.differences for step in replay(service, plant_id))


def test_an_approved_stop_is_served_as_proposed_though_the_others_pass_their_max_move(server, plant_id):
    house = ServedBoilers(server.client, plant_id, {"may_stop": "advisory", "max_move": 3})
    proposed = until_proposed(house)

    assert "pass their max_move" in proposed["reason"]
    assert house.post(f"/setpoints/{proposed['id']}/approve")["inputs"] == proposed["proposal"]["inputs"]


def test_in_advisory_mode_an_approved_stop_stands_until_the_plant_has_made_it(server, plant_id):
    house = ServedBoilers(server.client, plant_id, mode="advisory").run(0)
    house.measure(house.post(f"/setpoints/{house.ask()['id']}/approve")["inputs"]["steam"])
    proposed = until_proposed(house)
    assert {unit["state"] for unit in proposed["units"].values()} == {"running"}

    steam = house.post(f"/setpoints/{proposed['id']}/approve")["inputs"]["steam"]
    house.measure(proposed["inputs"]["steam"])
    assert house.ask()["inputs"]["steam"] == steam and house.last["approved"]
    house.measure(steam)
    assert house.ask()["inputs"]["steam"] == steam and house.alarms == []


def test_the_what_if_and_the_report_go_by_which_units_run(server, plant_id):
    house = ServedBoilers(server.client, plant_id).run([120] * 6 + [130, 110])

    predicted = house.post("/predict", {"inputs": {"steam": [55, 55, 0.2, 0]}})["objective"]["mean"]
    assert predicted == pytest.approx(fuel([55, 55, 0, 0]).sum(), abs=1)
    best = house.post("/best-point", {"disturbances": {"demand": 190}})
    assert [np.flatnonzero(best[when]["inputs"]["steam"]).tolist() for when in ("now", "changed")] == [
        [0, 1],
        [0, 1, 2],
    ]

    true = sum(fuel([steam.sum() / 4] * 4).sum() - fuel(steam).sum() for steam in house.steam)
    benefit = house.get("/report", to=at(house.hour + 1))["benefit"]
    assert benefit["total"]["mean"] == pytest.approx(true, rel=0.1)
    assert house.last["gain_since_start"]["mean"] == pytest.approx(
        fuel([27.5] * 4).sum() - fuel([55, 55, 0, 0]).sum(), rel=0.15
    )


def test_the_fuel_that_a_tripped_unit_does_not_burn_is_no_benefit(server, plant_id):
    house = ServedBoilers(server.client, plant_id, {"start_cost": 5000}).run(2)
    house.dead = [0]
    house.run(2)

    assert abs(house.get("/report", to="2025-03-03T05:00Z")["benefit"]["total"]["mean"]) < 5


def test_the_starts_that_setpoints_ask_for_are_taken_off_the_benefit_and_a_restart_is_not(server, plant_id):
    costs = [11, 12, 13, 14]
    house = ServedBoilers(server.client, plant_id, {"start_cost": costs}, start=TWO_RUNNING)
    house.run([120] * 3 + [230] * 3 + [60] * 6 + [230] * 2)
    asked = ((house.switches > 0) @ costs).sum()

    def benefit(first, last):
        return house.get("/report", **{"from": at(first), "to": at(last)})["benefit"]

    whole, parts = benefit(0, house.hour + 1), [benefit(0, 6), benefit(6, house.hour + 1)]
    assert whole["start_costs"] == asked == sum(part["start_costs"] for part in parts) and asked > 13 + 14
    assert whole["cumulative"][-1]["mean"] == pytest.approx(whole["total"]["mean"])
    assert whole["by_mode"]["auto"]["mean"] == pytest.approx(whole["total"]["mean"])

    house.measure([0, 0, 0, 0])
    house.measure(house.steam[-1])
    assert benefit(0, house.hour + 1)["start_costs"] == asked


def test_the_benefit_is_lower_by_what_its_starts_cost_and_a_power_adds_up_to_energy(server, plant_id):
    def benefit(cost):
        steam = {"start_cost": cost}
        house = ServedBoilers(server.client, f"{plant_id}-{cost}", steam, start=TWO_RUNNING, objective={"unit": "kW"})
        house.run([120, 260, 260])
        return house.get("/report", to=at(house.hour + 1))["benefit"]

    cheap, dear = benefit(5000), benefit(6000)
    assert (dear["unit"], dear["is_rate"], dear["start_costs"]) == ("kWh", True, 2 * 6000)
    for part in ("total", "from_setpoints"):
        assert cheap[part]["mean"] - dear[part]["mean"] == pytest.approx(2 * 1000, abs=1)


def test_an_operator_limit_of_zero_is_only_for_a_unit_that_may_stop(server, plant_id):
    house = ServedBoilers(server.client, plant_id, {"may_stop": [True, True, True, False]}).run(0)
    limits = f"{house.path}/operator-limits"

    assert "15 to 70" in refusal(server.client.put(limits, json={"steam[3]": {"upper": 0}}), 422, "steam[3].upper")
    assert "unavailable" in refusal(server.client.put(limits, json={"steam[0]": {"upper": 5}}), 422)
    ok(server.client.put(limits, json={"steam[0]": {"upper": 0}}))
    assert house.ask()["inputs"]["steam"][0] == 0 and house.last["units"]["steam[0]"]["kept_by"] == "operator"
    assert "steam[0] unavailable" in house.get("/events", kind="operator_limits_changed")["items"][0]["message"]


class Sampled(ServedBoilers):
    """A sample a minute. Loads follow with a lag, and a stopped boiler's meters read around 0 or are silent."""

    minute, made = 0, None

    def send(self, minutes, steam):
        samples, asked = [], np.array(steam, dtype=float)
        asked[self.dead] = 0
        for _ in range(minutes):
            self.minute += 1
            self.made = asked if self.made is None else np.where(asked > 0, asked + 0.6 * (self.made - asked), 0)
            read = {
                "steam": self.made + self.rng.normal(0, 0.05, 4),
                "fuel": fuel(self.made) + self.rng.normal(0, 0.3, 4),
            }
            values = {f"{name}[{index}]": value for name, each in read.items() for index, value in enumerate(each)}
            values |= {"demand": self.demand}
            if not asked[3]:
                del values["fuel[3]"]
            time = (BEGINNING + timedelta(minutes=self.minute)).isoformat()
            samples += [{"tag": tag, "time": time, "value": value} for tag, value in values.items()]
        return self.post("/samples", {"samples": samples})

    def follow(self, moves, minutes):
        for _ in range(moves):
            self.setpoints.append(self.get("/setpoint", wait=120))
            self.send(minutes, self.last["inputs"]["steam"])


@pytest.mark.parametrize(
    ("timing", "moves", "minutes"),
    [({"settling_time": "20 min"}, 8, 65), ({"learn_from": "transients", "settling_time": "16 min"}, 28, 2)],
)
def test_from_raw_samples_units_are_stopped_with_no_false_alarm_and_a_trip_is_covered_at_once(
    server, plant_id, timing, moves, minutes
):
    house = Sampled(server.client, plant_id, {"valid": {"lower": 0}, "start_cost": 30}, steady_state=timing)
    house.send(45, [30] * 4)
    house.follow(moves, minutes)

    assert house.running == [0, 1] and not any(setpoint["alarms"] for setpoint in house.setpoints)
    assert house.get("/events", kind="signal_flagged")["items"] == []
    [latest] = house.get("/measurements", order="newest", limit=1)["items"]
    assert latest["inputs"]["steam"][2:] == [0, 0] and latest["outputs"]["fuel"][2:] == [None, None]
    assert house.get()["state"]["steady_state"]["variables"]["fuel[3]"]["state"] == "resting"

    house.dead = [0]
    house.send(3, house.last["inputs"]["steam"])
    house.follow(1, 1)
    assert house.alarms == [("unit_tripped", "steam[0]")]
    assert house.running == [1, 2] and house.steam[-1].sum() == pytest.approx(120)
