"""Wild readings, and plants and definitions that change."""

import copy

import pytest

from app.optimizer.queries import diagnose
from tests.support.loops import BOWL_OPTIMUM, HISTORY, Loop, bowl


@pytest.fixture(scope="module")
def converged_once():
    return Loop(history=HISTORY).converge()


@pytest.fixture
def loop(converged_once):
    return copy.deepcopy(converged_once)


@pytest.mark.parametrize("reading", [{"cost": 0.085}, {"cost": 125.0}, {"load": 0.95}, {"load": 0.001}])
def test_a_wild_reading_is_flagged_and_moves_nothing(loop, reading):
    before = loop.ask().inputs
    loop.measure(**reading)
    wild = loop.measurements[-1].id
    decision = loop.ask()
    assert (decision.inputs, decision.flagged) == (before, [wild])
    assert [n.measurement_id for n in loop.notices("reading_flagged")] == [wild]
    assert loop.run(5).last.flagged == [wild]
    assert not loop.notices("plant_changed")


def test_a_wild_reading_in_mid_search_is_measured_again():
    loop = Loop(history=HISTORY).run(6)
    before = loop.ask().inputs
    loop.measure(cost=-50.0)
    decision = loop.ask()
    assert (decision.status, decision.inputs) == ("holding", before)


@pytest.mark.parametrize("load", [1.04, 100.0])
def test_a_wild_violation_gets_a_bounded_retreat_until_it_is_checked(loop, load):
    loop.ask()
    loop.measure(load=load)
    assert loop.ask().status == "holding"
    assert 0.85 < sum(loop.point) < 0.97
    loop.measure()
    assert sum(loop.run(2).point) > 0.985
    assert not loop.notices("plant_changed")


@pytest.mark.parametrize("load", [1.2, 1.8])
def test_a_wild_violation_of_one_limit_is_no_reason_to_break_another(load):
    limits = {"order": {"expression": "made >= 0.9"}}
    changes = {"outputs": {"made": {}}, "constraints": limits, "model": {"outputs": {"made": "a + b"}}}
    history = [(0.5, 0.42), (0.6, 0.35), (0.55, 0.38), (0.45, 0.5), (0.7, 0.23)]
    loop = Loop(changes, plant=lambda a, b: bowl(a, b) | {"made": a + b}, history=history).run(8)
    loop.ask()
    loop.measure(load=load)

    assert loop.ask().status == "recovering"
    assert 0.9 <= sum(loop.point) < 0.93


@pytest.mark.parametrize("shift", [0.1, -0.1, 0.008])
def test_a_repeated_surprise_is_a_change_that_is_followed(loop, shift):
    loop.plant = lambda a, b: bowl(a, b) | {"load": a + b + shift}
    loop.run(6).converge()
    assert len(loop.notices("plant_changed")) == 1 or abs(shift) < 0.01
    assert 0.98 < sum(loop.point) + shift <= 1
    assert loop.last.flagged == []


def test_a_change_in_the_cost_alone_wakes_the_search(loop):
    loop.plant = lambda a, b: bowl(a, b) | {"cost": (a - 0.3) ** 2 + (b - 0.3) ** 2}
    assert loop.run(20).point == pytest.approx((0.3, 0.3), abs=0.07)


def test_wild_readings_in_an_imported_history_are_found():
    loop = Loop(history=[(0.05 * (k % 7), 0.06 * (k % 5)) for k in range(35)])
    for measurement_id, change in ((4, {"cost": 900.0}), (11, {"load": 0.0003}), (20, {"cost": -80.0})):
        loop.measurements[measurement_id - 1].outputs.update(change)
    assert loop.run(3).last.flagged == [4, 11, 20]


def test_a_measured_disturbance_is_followed_and_remembered():
    changes = {"disturbances": {"d": {"nominal": 0, "lower": -0.2, "upper": 0.4}}}
    changes["model"] = {"outputs": {"load": "0.8 * a + 0.7 * b + 0.7 * d"}}
    loop = Loop(changes, plant=lambda a, b, d=0: bowl(a, b) | {"load": a + b + d}, history=HISTORY).converge()
    loop.disturbances = {"d": 0.2}
    assert loop.run(8).path[-8:].sum(axis=1).max() <= 0.802
    assert sum(loop.point) > 0.78
    loop.disturbances = {"d": 0.0}
    assert 0.97 < sum(loop.run(1).point) <= 1
    assert not loop.notices("plant_changed")


@pytest.mark.parametrize(
    ("patch", "optimum"),
    [
        ({"objective": {"minimize": "cost + 0.4 * a"}}, (0.45, 0.55)),
        ({"constraints": {"capacity": {"expression": "load <= 0.8"}}}, (0.45, 0.35)),
        ({"constraints": {"lighter": {"expression": "load <= 0.8"}}}, (0.45, 0.35)),
        ({"inputs": {"a": {"upper": 0.4}}}, (0.4, 0.6)),
        ({"model": None}, BOWL_OPTIMUM),
    ],
    ids=["price", "limit", "new constraint", "bound", "model"],
)
def test_a_new_definition_uses_the_old_data(loop, patch, optimum):
    loop.patch(patch)
    assert pytest.approx(optimum, abs=0.05) in map(tuple, loop.run(3).path[-3:])
    assert "initializing" not in [d.status for d in loop.decisions]


def test_a_new_input_starts_again_from_probes(loop):
    loop.patch({"inputs": {"c": {"lower": 0, "upper": 1}}, "start": {"c": 0.5}})
    assert loop.run(2).last.status == "initializing"
    assert loop.run(20).point[:2] == pytest.approx(BOWL_OPTIMUM, abs=0.08)


def test_noise_that_grows_tenfold_is_learned_rather_than_flagged_for_ever(loop):
    loop.noise = 0.02
    loop.run(50)
    assert [d.status for d in loop.decisions[-15:]].count("holding") == 0
    assert diagnose(loop.definition, loop.state, loop.window()).objective.noise > 0.008
    assert 0.9 < sum(loop.point) <= 1


@pytest.mark.parametrize("stated", [0.0, 0.0002])
def test_noise_that_is_understated_does_not_stop_the_search(stated):
    loop = Loop({"outputs": {"cost": {"noise": stated}, "load": {"noise": stated}}}, history=HISTORY).run(40)
    assert [d.status for d in loop.decisions[-15:]].count("holding") == 0
    assert loop.point == pytest.approx(BOWL_OPTIMUM, abs=0.06)


def test_coarsely_rounded_readings_still_converge():
    def rounded(a, b):
        return {name: round(value, 2) for name, value in bowl(a, b).items()}

    assert Loop(plant=rounded, noise=0).converge().point == pytest.approx(BOWL_OPTIMUM, abs=0.1)


def test_a_flickering_disturbance_alone_does_not_end_the_search():
    loop = Loop({"disturbances": {"d": {"nominal": 0, "lower": -1, "upper": 1}}}, history=HISTORY).run(5)
    for flicker in range(20):
        loop.disturbances = {"d": 1e-4 * flicker}
        assert loop.ask().status == "optimizing"
