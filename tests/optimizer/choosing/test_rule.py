"""Each move is chosen by what it earns and what it teaches. Everything is judged by the true plant."""

import math

import numpy as np
import pytest

from app.plant.errors import DefinitionError
from tests.support.loops import BOWL_OPTIMUM, HISTORY, Loop, bowl

BEST_COST = 0.125
NO_LIMIT = {"constraints": None}


def named_as_tests(decisions):
    return [decision for decision in decisions if "to test how" in decision.reason]


@pytest.fixture(scope="module")
def converged():
    return [Loop(history=HISTORY, noise=0.005, seed=seed).converge() for seed in range(4)]


@pytest.mark.parametrize("seed", range(3))
def test_it_steps_along_a_limit_and_does_not_creep(seed):
    loop = Loop({"model": None, "start": {"a": 0.1, "b": 0.85}}, noise=0.005, seed=seed).run(25)
    arrival = next(move for move, point in enumerate(loop.path) if math.dist(point, BOWL_OPTIMUM) < 0.08)
    steps = np.abs(np.diff(loop.path[2 : arrival + 1], axis=0)).max(axis=1)
    assert np.mean(steps < 0.005) <= 0.1
    assert np.mean(loop.true("load") > 1) <= 0.08


@pytest.mark.parametrize("seed", range(3))
def test_an_input_that_the_model_sends_to_a_bound_is_tried_off_it(seed):
    changes = NO_LIMIT | {"start": {"a": 0.5, "b": 1.0}, "model": {"outputs": {"cost": "(a - 0.8)^2 - 0.3 * b"}}}
    history = [(0.2, 1.0), (0.4, 1.0), (0.5, 1.0)]
    assert Loop(changes, history=history, noise=0.005, seed=seed).run(25).last.best.inputs["b"] < 0.85


def test_no_more_is_left_to_gain_than_a_converged_setpoint_says(converged):
    for loop in converged:
        left = bowl(*loop.point)["cost"] - BEST_COST
        assert left <= loop.last.explanation.gain_left < 0.1 * (bowl(0.2, 0.2)["cost"] - BEST_COST)


def test_a_converged_setpoint_is_the_last_one_to_the_bit(converged):
    for loop in converged:
        for before, decision in zip(loop.decisions, loop.decisions[1:], strict=False):
            assert decision.status != "converged" or decision.inputs == before.inputs


def test_a_test_says_what_it_is_for_and_seldom_costs_more_than_it_said(converged):
    overruns = []
    for loop in converged:
        costs = loop.true("cost")[len(HISTORY) - 1 :]
        for decision, loss in zip(loop.decisions, np.diff(costs), strict=True):
            if named_as_tests([decision]):
                assert "test how cost responds" in decision.reason or "room capacity leaves" in decision.reason
                overruns.append(loss > decision.explanation.may_cost)
    assert len(overruns) >= 5
    assert np.mean(overruns) <= 0.1


def test_a_longer_horizon_tests_more_and_converges_later():
    loops = {h: [Loop(history=HISTORY, noise=0.005, seed=s, horizon=h).converge() for s in range(4)] for h in (4, 40)}
    moves = {horizon: [d for loop in each for d in loop.decisions] for horizon, each in loops.items()}
    assert len(moves[4]) < 0.7 * len(moves[40])
    assert len(named_as_tests(moves[4])) < 0.5 * len(named_as_tests(moves[40]))


@pytest.mark.parametrize("horizon", [0, 1001, 2.5, "2d"])
def test_a_horizon_is_a_number_of_measurements(horizon):
    with pytest.raises(DefinitionError, match="horizon"):
        Loop(horizon=horizon)


def test_with_no_acquisition_nothing_is_given_up_to_learn():
    loop = Loop(NO_LIMIT, history=HISTORY, noise=0.005, acquisition="none").run(20)
    assert not [test for test in named_as_tests(loop.decisions) if test.explanation.expected_gain < -0.001]


def test_a_plant_that_drifts_is_tested_again_and_one_that_stands_still_is_left_alone():
    def run(speed):
        loop = Loop(NO_LIMIT, history=HISTORY, noise=0.002, every=2).converge()
        since, moves = loop.hour, len(loop.decisions)

        def plant(a, b):
            age = speed * (loop.hour - since)
            return {"cost": (a - 0.8 + age) ** 2 + (b - 0.7) ** 2 + 0.5 * age, "load": 0.0}

        loop.plant = plant
        return loop.run(90).decisions[moves:]

    drifting, still = run(speed=0.002), run(speed=0)
    assert named_as_tests(drifting)
    assert drifting[-1].best.inputs["a"] == pytest.approx(0.8 - 0.002 * 180, abs=0.12)
    assert len({tuple(decision.inputs.values()) for decision in still[-60:]}) == 1


@pytest.mark.parametrize("max_move", [None, 1])
@pytest.mark.parametrize("seed", range(2))
def test_a_whole_number_input_reaches_its_best_level_with_the_other_on_the_limit(seed, max_move):
    def plant(a, b):
        return {"cost": 0.02 * (b - 4) ** 2 - a, "load": a + 0.3 + 0.02 * b}

    levels = {"lower": 1, "upper": 5, "resolution": 1, "max_move": max_move}
    loop = Loop({"inputs": {"b": levels}, "start": {"b": 1}, "model": None}, plant=plant, seed=seed).converge()
    best = min(range(1, 6), key=lambda b: plant(0.7 - 0.02 * b, b)["cost"])
    assert set(loop.path[:, 1]) <= {1, 2, 3, 4, 5}
    assert plant(*loop.point)["cost"] < plant(0.7 - 0.02 * best, best)["cost"] + 0.01
    assert np.mean(loop.true("load") > 1) <= 0.05


@pytest.mark.parametrize("seed", range(6))
def test_from_a_start_on_a_noisy_limit_it_finds_the_way_in_and_does_not_huddle(seed):
    loop = Loop({"model": None, "start": {"a": 0.2, "b": 0.8}}, noise=0.02, seed=seed).run(20)
    assert [decision.status for decision in loop.decisions[12:]].count("recovering") <= 1
    assert np.ptp(loop.path, axis=0).max() > 0.4
    assert loop.true("load").max() < 1.15


@pytest.mark.parametrize("seed", range(3, 6))
def test_it_does_not_leap_far_up_a_limit_that_has_no_model_and_looked_flat(seed):
    def plant(a, b):
        return {"cost": (a - 1) ** 2 + (b - 1) ** 2, "load": 0.2 + 0.8 * math.exp(7 * (a + b - 1.2))}

    loop = Loop({"model": None, "start": {"a": 0.05, "b": 0.05}}, plant=plant, noise=0.005, seed=seed).run(25)
    assert loop.true("load").max() < 1.3
    assert loop.true("load")[-5:].max() > 0.9
