"""A measured violation is never thrown away, and no setpoint goes back near it until it is shown to be false."""

import math
from itertools import combinations

import pytest

from tests.support.loops import BOWL_OPTIMUM, HISTORY, Loop, bowl


def cliff(height, edge):
    """The limit is flat and far off until a passes the edge."""
    return lambda a, b: bowl(a, b) | {"load": 0.5 + height / (1 + math.exp((edge - a) / 0.01))}


@pytest.mark.parametrize("height", [1.5, 8, 80])
@pytest.mark.parametrize("model", [{"model": None}, {"model": {"outputs": {"load": "0.5"}}}], ids=["none", "flat"])
@pytest.mark.slow
def test_a_cliff_is_not_visited_twice(height, model):
    loop = Loop(model, plant=cliff(height, 0.6)).run(35)
    broken = [point for point in loop.path if loop.plant(*point)["load"] > 1.02]
    assert len(broken) <= 3
    assert all(math.dist(*pair) > 0.02 for pair in combinations(broken, 2))
    assert loop.point[0] > 0.5
    assert loop.last.flagged == []


def test_the_retreat_from_a_vast_violation_goes_back_and_not_along_the_cliff():
    gentle, plant = {"model": {"outputs": {"load": "0.5 + 0.01 * a"}}}, cliff(80, 0.6)
    decisions = [d for seed in range(4) for d in Loop(gentle, plant=plant, seed=seed).run(12).decisions]
    retreats = [d for d in decisions if d.reason.startswith("The last reading looks wild, but")]
    assert retreats
    assert all(plant(**retreat.inputs)["load"] < 1 for retreat in retreats)


def test_a_surprise_at_a_new_place_is_learned_from():
    loop = Loop(history=HISTORY)
    place = loop.ask().inputs
    loop.measure(load=1.6)
    decision = loop.ask()
    assert (decision.flagged, decision.status) == ([], "optimizing")
    assert math.dist(loop.point, place.values()) > 0.05


@pytest.mark.parametrize("load", [1.3, 9.0, 100.0])
def test_a_false_violation_at_a_new_place_is_found_out(load):
    loop = Loop(history=HISTORY).run(2)
    loop.ask()
    loop.measure(load=load)
    false = loop.measurements[-1].id
    assert loop.run(35).point == pytest.approx(BOWL_OPTIMUM, abs=0.07)
    assert loop.last.flagged == [false]


@pytest.mark.parametrize("excess", [0.03, 0.3])
def test_a_retreat_goes_to_a_point_that_is_safe_if_the_reading_is_true(excess):
    loop = Loop(history=HISTORY).converge()
    load = sum(loop.ask().inputs.values())
    loop.measure(load=load + excess)
    assert loop.ask().status == "holding"
    assert 0.9 < sum(loop.point) + excess <= 1


def test_a_small_shock_does_not_vouch_for_a_reading_in_another_unit():
    loop = Loop(history=HISTORY).run(12)
    for inputs in ({"a": 0.62, "b": 0.39}, {"a": 0.48, "b": 0.53}):
        loop.ask()
        loop.measure(inputs, load=1.03)
    loop.run(3).ask()
    loop.measure({"a": 0.52, "b": 0.46}, load=100.0)
    wild = loop.measurements[-1].id
    assert wild in loop.run(6).last.flagged
    assert sum(loop.point) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_the_foot_of_a_cliff_with_no_model_is_learned_and_the_next_moves_are_short(seed):
    def plant(a, b):
        rise = math.log1p(math.exp(25 * (a + b - 1.2) + 2))
        return {"cost": (a - 1) ** 2 + (b - 1) ** 2, "load": 0.2 + 0.376 * rise}

    loop = Loop({"model": None, "start": {"a": 0.1, "b": 0.1}}, plant=plant, noise=0.005, seed=seed).run(20)
    assert 0.7 < loop.true("load").max() < 1.05
    assert loop.notices("plant_changed") == []
    assert [decision.status for decision in loop.decisions].count("holding") <= 2
