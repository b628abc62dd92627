"""Everyday faults of a running plant, each through a real service."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.commands import local_rto
from tests.support.heater import DEFINITION, HERE, LIMIT, Heater, alarms, impurity
from tests.support.reactor import ok, refusal

ROUGHLY_SAFE = 1.03 * LIMIT


@pytest.fixture
def create(server, plant_id):
    return lambda **changes: Heater.create(server.client, plant_id, **changes)


def with_impurity(**spec):
    return {"outputs": {"product": {}, "impurity": spec}}


@pytest.mark.parametrize("mode", ["auto", "advisory", "off"])
@pytest.mark.parametrize(
    ("name", "value", "kind"), [("T", 190, "input_outside"), ("F", 1.6, "input_outside"), ("T", 68.5, "input_jumped")]
)
def test_a_wrong_input_reading_moves_nothing(create, mode, name, value, kind):
    plant = create(mode=mode)
    before = plant.setpoint()
    plant.measure(plant.reading(HERE) | {"inputs": HERE | {name: value}})
    held = plant.setpoint()
    assert (held["inputs"], held["status"], held["proposal"]) == (before["inputs"], "holding", None)
    assert alarms(held) == alarms(plant.state) == [(kind, name)]
    assert plant.items("measurements")[-1]["flagged"]

    plant.measure(plant.reading(held["inputs"]))
    assert alarms(plant.setpoint()) == []
    logged = plant.items("events", kind=["alarm_raised", "alarm_cleared"])
    assert [event["kind"] for event in logged] == ["alarm_raised", "alarm_cleared"]


def test_a_move_by_hand_that_the_outputs_bear_out_is_believed(create):
    plant, there = create(mode="off"), {"F": 1350.0, "T": 80.0}
    plant.setpoint()
    plant.measure(plant.reading(there))
    setpoint = plant.setpoint()
    assert (setpoint["inputs"], setpoint["alarms"]) == (there, [])


def test_a_frozen_analyser_holds_the_plant(create):
    plant = create(**with_impurity(noise=0.01))
    served = plant.run(6, impurity=1.2345678)
    assert all(alarms(setpoint) == [("output_frozen", "impurity")] for setpoint in served[2:])
    assert all(setpoint["inputs"] == served[2]["inputs"] for setpoint in served[2:])
    assert len(plant.items("events", kind="signal_flagged")) == 1
    assert alarms(plant.run(1)[0]) == []


@pytest.mark.parametrize("spec", [{"may_be_flat": True}, {"noise": 0}])
def test_an_output_that_may_repeat_itself_is_not_frozen(create, spec):
    assert not any(setpoint["alarms"] for setpoint in create(**with_impurity(**spec)).run(4, impurity=1.2345678))


def test_rounded_readings_are_not_frozen(create):
    plant = create(with_history=False)
    for _ in range(20):
        setpoint = plant.setpoint()
        assert setpoint["alarms"] == []
        plant.measure(plant.reading(setpoint["inputs"], impurity=round(impurity(setpoint["inputs"]), 1)))


def test_the_others_are_optimised_around_an_input_in_manual_until_it_is_freed(create):
    plant = create()
    served = plant.run(6, lambda asked: asked | {"F": 900.0})
    assert all(alarms(setpoint) == [("input_stuck", "F")] for setpoint in served[2:])
    assert all(1.4 < impurity(setpoint["inputs"] | {"F": 900}) < ROUGHLY_SAFE for setpoint in served[2:])
    assert all(setpoint["predicted"]["constraints"]["purity"]["violation_probability"] < 0.05 for setpoint in served)
    freed = plant.run(5)[-1]
    assert freed["alarms"] == [] and freed["inputs"]["F"] > 1100


def test_an_input_that_ignores_its_first_probe_does_not_stop_the_others(create):
    served = create(with_history=False).run(12, lambda asked: asked | {"F": 800.0})
    assert alarms(served[-1]) == [("input_stuck", "F")]
    assert 1.35 < impurity(served[-1]["inputs"]) < ROUGHLY_SAFE


def test_a_steady_offset_is_allowed_for(create):
    def plant(asked):
        return asked | {"T": asked["T"] + 1}

    served = create().run(8, plant)
    assert alarms(served[-1]) == [("input_offset", "T")] and "T runs 1 above" in served[-1]["reason"]
    assert all(impurity(plant(setpoint["inputs"])) < ROUGHLY_SAFE for setpoint in served[2:])


def test_a_new_limit_with_one_reading_is_approached_with_care(create):
    plant = create()
    constraints = {"purity": {"expression": f"renamed <= {LIMIT}"}}
    plant.patch(outputs={"impurity": None, "renamed": {}}, constraints=constraints)
    inputs = HERE
    for _ in range(6):
        body = plant.reading(inputs)
        body["outputs"]["renamed"] = body["outputs"].pop("impurity")
        plant.measure(body)
        inputs = plant.setpoint()["inputs"]
        assert impurity(inputs) < 1.05 * LIMIT


def test_a_time_in_the_future_does_not_hide_later_measurements(create):
    plant, there = create(mode="off"), {"F": 700.0, "T": 70.0}
    ahead = (datetime.now(UTC) + timedelta(hours=8)).replace(microsecond=0)
    plant.measure(plant.reading(HERE) | {"time": ahead.isoformat()})
    plant.measure(plant.reading(there) | {"time": datetime.now(UTC).isoformat()})
    setpoint = plant.setpoint()
    assert (setpoint["inputs"], alarms(setpoint)) == (there, [("clock_ahead", None)])
    assert datetime.fromisoformat(plant.items("measurements")[-2]["time"]) == ahead


def test_a_new_input_leaves_the_old_ones_where_they_are(create):
    plant = create()
    plant.setpoint()
    plant.patch(inputs={"P": {"lower": 1, "upper": 3}}, start={"P": 2})
    assert plant.setpoint()["inputs"] == HERE | {"P": 2}


@pytest.mark.parametrize(("spec", "kind"), [({"valid": {"lower": 0.2}}, "output_invalid"), ({}, "output_shifted")])
def test_an_output_in_another_unit_is_not_believed(create, spec, kind):
    plant = create(**with_impurity(**spec))
    served = [plant.run(1, impurity=plant.random.gauss(0.0148, 1e-4))[0] for _ in range(5)]
    assert all((alarms(setpoint), setpoint["status"]) == ([(kind, "impurity")], "holding") for setpoint in served[1:])
    assert all(impurity(setpoint["inputs"]) < ROUGHLY_SAFE for setpoint in served)


def test_a_gross_violation_at_a_new_place_is_no_change_of_unit(create):
    plant, there = create(), {"F": 1000.0, "T": 92.0}
    for value in (60.3, 59.8, 60.1):
        plant.setpoint()
        plant.measure(plant.reading(there, impurity=value))
    setpoint = plant.setpoint()
    assert ("output_shifted", "impurity") not in alarms(setpoint)
    assert not plant.items("measurements")[-1]["flagged"]


def test_a_change_of_unit_that_shows_a_violation_is_found_on_the_way_back(create):
    plant = create(with_history=False)
    served = plant.run(8)
    for _ in range(4):
        inputs = served[-1]["inputs"]
        served += plant.run(1, impurity=1000 * plant.reading(inputs)["outputs"]["impurity"])
    assert alarms(served[-2]) == alarms(served[-1]) == [("output_shifted", "impurity")]
    assert all(impurity(setpoint["inputs"]) < ROUGHLY_SAFE for setpoint in served)


def test_a_shift_that_a_person_accepts_is_believed(create):
    plant = create()
    for _ in range(3):
        plant.run(1, impurity=plant.reading(plant.setpoint()["inputs"])["outputs"]["impurity"] / 100)
    assert "output_shifted on impurity" in refusal(plant.accept("output_frozen"), 409, "kind")
    assert ok(plant.accept("output_shifted", reason="New catalyst"))["alarms"][0]["accepted"]
    served = [plant.setpoint()]
    for _ in range(4):
        served += plant.run(1, impurity=plant.reading(served[-1]["inputs"])["outputs"]["impurity"] / 100)
    assert served[-1]["alarms"] == [] and served[-1]["predicted"]["constraints"]["purity"]["margin"] > 1
    assert "New catalyst" in plant.items("events", kind="alarm_accepted")[0]["message"]


def test_a_trip_holds_the_setpoint_and_costs_no_model(create):
    plant = create(model={"outputs": {"product": "F * (1 - exp(-800 / F))", "impurity": "(1000 / F)^0.3 * T / 60"}})
    before = plant.setpoint()
    for _ in range(3):
        plant.measure({"inputs": {"F": 0, "T": 88}, "outputs": {"product": 0, "impurity": 0}})
        held = plant.setpoint()
        assert (held["inputs"], alarms(held)) == (before["inputs"], [("input_outside", "F")])
    after = plant.run(1)[0]
    assert after["alarms"] == [] and after["status"] != "holding"


def test_a_model_that_fails_where_the_plant_ran_is_dropped_and_taken_back(create):
    plant = create(model={"outputs": {"product": "F * (1 - exp(-800 / F))", "impurity": "0.3 * sqrt(T - 65)"}})
    plant.setpoint()
    plant.measure(plant.reading({"F": 1600, "T": 62}))
    assert ("model_dropped", None) in alarms(plant.setpoint())
    ok(plant.post(f"/measurements/{plant.state['measurements']}/exclude", {"reason": "A start-up"}))
    assert plant.setpoint()["alarms"] == []


def test_an_analyser_that_stays_null_holds_the_plant_until_that_is_accepted(create):
    plant = create()
    served = plant.run(5, impurity=None)
    assert all((alarms(s), s["status"]) == ([("output_missing", "impurity")], "holding") for s in served[2:])
    assert "impurity has had no reading" in served[-1]["reason"]
    ok(plant.accept("output_missing"))
    going_on = plant.run(1, impurity=None)[0]
    assert going_on["status"] != "holding" and going_on["alarms"][0]["accepted"]


def test_a_measurement_with_no_reading_does_not_keep_the_data_fresh(create):
    plant = create()
    expiry = plant.setpoint()["expires_at"]
    time.sleep(0.01)
    assert plant.run(1, impurity=None, product=None)[0]["expires_at"] == expiry
    assert plant.run(1)[0]["expires_at"] > expiry


@pytest.mark.parametrize(("value", "kind"), [(-9999, "disturbance_invalid"), (1.45, "disturbance_outside")])
def test_a_wild_disturbance_holds_the_plant(create, value, kind):
    spec = {"nominal": 1, "lower": 0.9, "upper": 1.1, "valid": {"lower": 0.5, "upper": 1.5}}
    plant = create(disturbances={"c": spec})
    before = plant.setpoint()
    ok(plant.post("/disturbances", {"c": value}))
    assert all((s["inputs"], alarms(s)) == (before["inputs"], [(kind, "c")]) for s in plant.run(2))
    ok(plant.post("/disturbances", {"c": 1.0}))
    assert plant.setpoint()["alarms"] == []


def test_an_objective_that_is_never_finite_is_named(create):
    plant = create(parameters={"z": -5}, objective={"maximize": "product + z^0.5"})
    assert "The objective, product + z^0.5, has no finite value" in plant.setpoint()["reason"]


def test_setpoints_lie_on_the_grid_of_a_resolution(create):
    inputs = {"F": DEFINITION["inputs"]["F"] | {"resolution": 50}, "T": DEFINITION["inputs"]["T"] | {"resolution": 0.5}}
    for setpoint in create(inputs=inputs).run(6):
        assert setpoint["inputs"]["F"] % 50 == setpoint["inputs"]["T"] % 0.5 == 0
        assert impurity(setpoint["inputs"]) < ROUGHLY_SAFE


def test_an_operator_narrows_and_holds_inputs(api, plant_id):
    plant = Heater.create(api, plant_id)
    assert "60 to 100" in refusal(plant.limit(T={"upper": 120}), 422, "T.upper")
    refusal(plant.limit(Temperature={"upper": 80}), 422, "Temperature")
    limits = {"T": {"upper": 85}, "F": {"hold": True}}
    assert ok(plant.limit(**limits)) == ok(plant.get("/operator-limits")) == plant.state["operator_limits"] == limits
    served = plant.run(3)
    assert all(s["inputs"]["F"] == HERE["F"] and s["inputs"]["T"] <= 85 and not s["alarms"] for s in served)
    assert "T.operator_limit" in served[-1]["explanation"]["limited_by"]
    assert ok(plant.limit()) == {}
    assert plant.run(2)[-1]["inputs"]["T"] > 86
    assert len(plant.items("events", kind="operator_limits_changed")) == 2


def test_a_history_of_faults_limits_and_acceptances_replays_exactly(server, create):
    plant = create(disturbances={"c": {"nominal": 1, "lower": 0.9, "upper": 1.1}})
    plant.run(4, lambda asked: asked | {"F": 1500.0})
    ok(plant.accept("input_stuck"))
    ok(plant.limit(T={"upper": 86}))
    plant.run(4, impurity=None)
    ok(plant.accept("output_missing"))
    ok(plant.post("/disturbances", {"c": 2}))
    plant.run(1)
    ok(plant.accept("disturbance_outside"))
    ok(plant.limit())
    assert plant.run(3)[-1]["alarms"] == []
    assert "no differences" in local_rto(server.database_url, "replay", plant.id).stdout


def test_one_element_of_a_vector_can_stick_or_be_held_while_an_equality_holds(server, plant_id):
    document = {
        "id": plant_id,
        "inputs": {"u": {"lower": 0, "upper": 10, "size": 4, "max_move": 1}},
        "outputs": {"cost": {}},
        "objective": {"minimize": "cost"},
        "constraints": {"demand": {"expression": "sum(u) == 20"}},
        "start": {"u": [5, 5, 5, 5]},
    }
    ok(server.client.post("/v1/plants", json=document), 201)
    plant = Heater(server.client, plant_id)
    ok(plant.limit(**{"u[0]": {"hold": True}}))
    for _ in range(25):
        setpoint = plant.setpoint()
        asked = setpoint["inputs"]["u"]
        assert asked[0] == 5 and sum(asked) == pytest.approx(20, abs=1e-8)
        ran = [5, 5, *asked[2:]]
        # With equal weights, two mirrored points would read exactly alike, as from a frozen instrument.
        cost = (ran[2] - 3) ** 2 + 1.3 * (ran[3] - 7) ** 2 + 18
        plant.measure({"inputs": {"u": ran}, "outputs": {"cost": cost}})
    assert alarms(setpoint) == [("input_stuck", "u[1]")]
    assert asked == pytest.approx([5, 5, 3, 7], abs=0.3)


def test_a_trip_that_arrives_as_raw_samples_holds_the_setpoint_too(create):
    plant = create(with_history=False, steady_state={"window": 600, "settling_time": 0})
    began = datetime.now(UTC) - timedelta(hours=2)

    def send(minutes, inputs):
        rows = []
        for minute in minutes:
            values = inputs | plant.reading(inputs)["outputs"]
            rows.append(",".join([(began + timedelta(minutes=minute)).isoformat(), *map(str, values.values())]))
        text = "\n".join(["time,F,T,product,impurity", *rows])
        assert plant.post("/samples", content=text, headers={"Content-Type": "text/csv"}).is_success

    send(range(40), DEFINITION["start"])
    before = plant.setpoint()
    send(range(40, 100), {"F": 20, "T": 72})
    held = plant.setpoint()
    assert (held["inputs"], alarms(held)) == (before["inputs"], [("input_outside", "F")])
