import re

import numpy as np
import pytest

from app.benchmark.records import RunSpec
from app.benchmark.runner import Runner
from app.optimizer.records import Acceptance, OperatorLimit
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from tests.support.boilers import Boilers, fuel

TWO_RUNNING = {"steam": [60, 60, 0, 0]}


def test_the_worst_boilers_are_stopped_one_at_a_time_and_the_reason_names_each_with_its_saving():
    house = Boilers().run(10)

    assert house.running == [0, 1]
    assert house.steam.sum(axis=1) == pytest.approx(120, abs=1e-9)
    assert ((house.steam == 0) | (house.steam >= 15) & (house.steam <= 70)).all()
    assert (house.switches == 1).sum(axis=1).max() <= 1 and (house.switches == -1).sum(axis=1).max() == 1
    last = int(np.flatnonzero(house.switches.any(axis=1))[-1])
    said = re.fullmatch(
        r".*steam\[(\d)\] is expected to take ([\d.]+) EUR/h off fuel\.", house.setpoints[last]["reason"]
    )
    assert house.switches[last, int(said[1])] == -1
    assert float(said[2]) == pytest.approx(fuel(house.steam[last - 1]).sum() - fuel(house.steam[last]).sum(), abs=1.5)
    assert house.alarms == [] and house.last["units"]["steam[3]"]["state"] == "stopped"


def test_what_a_change_of_demand_costs_or_saves_is_not_put_down_to_the_move():
    house = Boilers({"start_cost": 5000}).run(6)

    for demand in (90, 150):
        before = house.steam[-1]
        house.run([demand])
        shared_evenly = np.maximum(before + (demand - before.sum()) / 4, 15)
        gained = fuel(shared_evenly).sum() - fuel(house.steam[-1]).sum()
        assert "keeps balance met." in house.last["reason"]
        assert house.last["explanation"]["expected_gain"] == pytest.approx(gained, abs=1)


def test_a_saving_that_cannot_pay_for_a_start_switches_nothing():
    assert not Boilers({"start_cost": 5000}).run(5).switches.any()


def test_the_others_keep_to_max_move_so_a_unit_is_unloaded_before_it_stops():
    house = Boilers({"max_move": 8}).run(12)

    steam = np.vstack([[30] * 4, house.steam])
    goes_on = (steam[1:] > 0) & (steam[:-1] > 0)
    assert np.abs(np.diff(steam, axis=0))[goes_on].max() <= 8
    assert 3 not in house.running and steam.sum(axis=1) == pytest.approx(120)
    assert any("to make way for stopping steam[" in setpoint["reason"] for setpoint in house.setpoints)


def test_a_max_move_below_the_least_load_bars_no_stop_and_is_passed_only_then():
    house = Boilers({"max_move": 4})
    house.situation = {"operator_limits": {"steam[0]": OperatorLimit(upper=36)}}
    house.run(10)

    steam = np.vstack([[30] * 4, house.steam])
    longest = np.where((steam[1:] > 0) & (steam[:-1] > 0), np.abs(np.diff(steam, axis=0)), 0).max(axis=1)
    is_said = ["pass their max_move" in setpoint["reason"] for setpoint in house.setpoints]
    assert 3 not in house.running and steam.sum(axis=1) == pytest.approx(120) and steam[:, 0].max() <= 36
    assert is_said == (longest > 4).tolist() == house.switches.any(axis=1).tolist() and longest.max() <= 8


def test_a_limit_starts_as_many_units_as_it_needs_and_no_more():
    house = Boilers({"start_cost": 5000}, start={"steam": [40, 0, 0, 0]})
    house.demand = 40.0
    house.run([40, 200])

    assert house.switches[-1].sum() == 2 and house.steam[-1].sum() == pytest.approx(200)
    assert house.last["reason"].endswith("is needed to meet balance.") and house.last["status"] == "optimizing"


def test_with_every_unit_stopped_a_demand_starts_one():
    house = Boilers(start={"steam": [0, 0, 0, 0]}, disturbances={"demand": {"nominal": 0, "lower": 0}})
    house.demand = 0.0

    assert house.run([0, 0, 50, 50]).steam.sum(axis=1) == pytest.approx([0, 0, 50, 50])


def test_run_times_hold_even_against_a_limit_and_the_reason_says_so():
    house = Boilers({"min_run": "4 h", "min_rest": "6 h"}, start=TWO_RUNNING)
    house.situation = {"operator_limits": {"steam[2]": OperatorLimit(upper=0), "steam[3]": OperatorLimit(upper=0)}}
    house.run([120, 120, 25])
    [resting] = np.flatnonzero(house.switches[-1])
    house.run([100] * 7)

    waiting = house.setpoints[3]
    assert waiting["status"] == "recovering" and f"steam[{resting}] must rest for another 6 h" in waiting["reason"]
    assert waiting["units"][f"steam[{resting}]"]["may_switch_at"] == "2025-03-03T10:00:00Z"
    assert house.steam[3:].sum(axis=1) == pytest.approx([70] * 6 + [100])


@pytest.mark.parametrize("is_a_disturbance", [True, False])
def test_a_demand_that_hovers_at_what_two_can_make_brings_no_chatter(is_a_disturbance):
    demands = 140 + np.random.default_rng(1).normal(0, 2, 30)
    house = Boilers() if is_a_disturbance else Boilers(disturbances=None, parameters={"demand": 120})
    house.run(5)
    for demand in demands:
        if not is_a_disturbance:
            house.definition = parse_definition(merge_patch(house.document, {"parameters": {"demand": demand}}))
        house.run([demand])

    assert np.count_nonzero(np.diff(demands > 140)) > 10
    assert np.count_nonzero(house.switches[5:] == 1) <= 3
    assert house.steam[5:].sum(axis=1) == pytest.approx(demands)


def test_once_the_demand_has_moved_on_from_where_it_hovered_a_stop_is_made_without_delay():
    house = Boilers().run(8).run([145, 135, 145, 135, 145, 260, 260, 260])

    assert len(house.running) == 4
    assert len(house.run([120]).running) == 3


def test_a_unit_that_has_never_run_is_tried_and_kept_if_it_is_better():
    house = Boilers(start={"steam": [0, 0, 60, 60]}).run(14)

    assert house.running == [0, 1]


def test_its_siblings_show_how_far_the_model_can_be_trusted_on_the_limit_of_a_unit_that_has_never_run():
    run = Runner(jobs=1).run([RunSpec("units-28", 0, {})])[0]

    assert run.moves[0].inputs["load"][6] == 0 < run.moves[-1].inputs["load"][6]
    assert all(move.truth.feasible for move in run.moves)


def test_a_limit_on_a_stopped_unit_does_not_apply_and_its_meter_may_read_anything():
    house = Boilers(
        {"start_cost": 5000},
        start=TWO_RUNNING,
        outputs={"drum": {"size": 4, "runs_with": "steam", "valid": {"lower": 20}}},
        constraints={"level": {"expression": "drum >= 40"}},
        model={"outputs": {"drum": "70 - 0.2 * steam"}},
    )
    house.more = lambda steam: {
        "drum": np.where(steam > 0, house.rng.normal(68 - 0.2 * steam, 0.2), [0, 0, 5, 999]).tolist()
    }
    house.run(8)

    assert not any(setpoint["alarms"] or setpoint["flagged"] for setpoint in house.setpoints)
    assert "recovering" not in {setpoint["status"] for setpoint in house.setpoints}
    level = house.last["predicted"]["constraints"]["level"]
    assert [bool(element["resting"]) for element in level["elements"]] == [False, False, True, True]
    assert level["margin"] == pytest.approx(16, abs=1.5)


def test_one_meter_for_all_units_is_enough():
    house = Boilers(
        outputs={"fuel": None, "gas": {}},
        objective={"minimize": "gas"},
        model={"outputs": {"fuel": None, "gas": "sum(if(steam > 0, 9, 0) + steam + 0.002 * steam^2)"}},
    )
    house.more = lambda steam: {"gas": fuel(steam).sum() + house.rng.normal(0, 0.3)}
    house.run(20)

    assert fuel(house.steam[-1]).sum() < 1.01 * fuel([60, 60, 0, 0]).sum()


def test_with_no_model_the_units_are_learned_and_then_stopped():
    house = Boilers(model=None).run(25)

    assert fuel(house.steam[-1]).sum() < 1.03 * fuel([60, 60, 0, 0]).sum()


def test_units_with_one_load_are_switched_to_meet_an_inequality():
    house = Boilers(
        {"lower": 40, "upper": 40},
        start={"steam": [40] * 4},
        constraints={"balance": {"expression": "sum(steam) >= demand"}},
    )
    house.run([75] * 7 + [110])

    assert house.steam[-2:].tolist() == [[40, 40, 0, 0], [40, 40, 40, 0]]


def test_a_trip_is_an_alarm_and_is_covered_at_once_until_someone_accepts_it():
    house = Boilers(start=TWO_RUNNING)
    house.situation = {"operator_limits": {"steam[2]": OperatorLimit(upper=0)}}
    house.run(3)
    house.dead = [0]
    house.run(2)

    assert house.alarms == [("unit_tripped", "steam[0]")] and house.last["units"]["steam[0]"]["kept_by"] == "alarm"
    assert house.running == [1, 3] and house.steam[-1].sum() == pytest.approx(120)
    house.dead = []
    assert house.run(3).running == [1, 3]
    house.situation["accepted"] = [Acceptance("unit_tripped", "steam[0]", len(house.measurements))]
    assert house.run(3).running == [0, 1] and house.alarms == []


def test_a_unit_that_does_not_start_is_an_alarm_and_another_is_started():
    house = Boilers({"start_cost": 5000}, start=TWO_RUNNING).run(2)
    house.demand = 170.0
    [failing] = np.flatnonzero(house.ask()["inputs"]["steam"][2:]) + 2
    house.dead = [failing]
    house.run(2)

    assert house.alarms == [("unit_not_started", f"steam[{failing}]")]
    assert house.running == [0, 1, 5 - failing] and house.steam[-1].sum() == pytest.approx(170)


def test_an_operator_marks_one_unit_unavailable_and_another_must_run():
    house = Boilers({"min_run": "9 h", "min_rest": "9 h"}).run(4)
    house.situation = {"operator_limits": {"steam[0]": OperatorLimit(upper=0), "steam[3]": OperatorLimit(lower=15)}}
    house.run(1)

    assert house.last["reason"].startswith("Starting steam[3] and stopping steam[0], as the operator limits ask.")
    assert 0 not in house.run(3).running and 3 in house.running and house.alarms == []
    assert house.steam.sum(axis=1) == pytest.approx(120)


def test_until_a_switch_is_seen_the_next_move_is_weighed_from_its_setpoint():
    house = Boilers({"max_move": 15}).run(1)
    switch = house.ask()["inputs"]["steam"]
    house.demand = 121.0
    following = house.ask()

    assert 0 in switch and np.flatnonzero(following["inputs"]["steam"]).tolist() == np.flatnonzero(switch).tolist()
    assert f"steam[{switch.index(0)}]" not in following["reason"]
    assert np.abs(house.steam[-1] - house.steam[0])[house.running].max() <= 15
