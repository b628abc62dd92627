"""Data and definitions that break GP optimisers. The loop itself asserts that no solve fails."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.loops import BOWL_OPTIMUM, HISTORY, Loop, bowl

PRESETS = pytest.mark.parametrize(
    "tuning", [{}, {"preset": "paper", "solver": "slsqp", "starts": 2}], ids=["safe", "paper"]
)
NEAR_OPTIMUM = pytest.approx(BOWL_OPTIMUM, abs=0.06)


@PRESETS
def test_one_point_70_times_with_no_noise(tuning):
    loop = Loop(noise=0, history=[(0.2, 0.2)] * 70, **tuning)
    assert loop.ask().status == "initializing"
    assert loop.run(16).point == NEAR_OPTIMUM


@PRESETS
def test_points_1e_12_apart(tuning):
    history = [(0.2 + k * 1e-12, 0.2 - k * 1e-12) for k in range(8)]
    assert Loop(history=history, **tuning).run(16).point == NEAR_OPTIMUM


@PRESETS
def test_a_single_measurement_and_no_start(tuning):
    loop = Loop({"start": None}, history=[(0.3, 0.1)], **tuning)
    assert loop.ask().status == "initializing"
    assert 0 < math.dist(loop.point, (0.3, 0.1)) <= 0.0501
    assert loop.run(16).point == NEAR_OPTIMUM


@PRESETS
def test_a_model_equal_to_the_plant(tuning):
    exact = {"model": {"outputs": {"cost": "(a - 0.8)^2 + (b - 0.7)^2", "load": "a + b"}}}
    assert Loop(exact, noise=0, **tuning).run(14).point == pytest.approx(BOWL_OPTIMUM, abs=0.01)


@PRESETS
@pytest.mark.parametrize("changes", [{}, {"model": None}], ids=["model", "model-free"])
def test_a_constant_limit(changes, tuning):
    loop = Loop(changes, plant=lambda a, b: bowl(a, b) | {"load": 0.5}, noise=0, **tuning).run(20)
    assert tuple(loop.last.best.inputs.values()) == pytest.approx((0.8, 0.7), abs=0.05)


@pytest.mark.parametrize("changes", [{}, {"model": None}], ids=["model", "model-free"])
@pytest.mark.parametrize("level", [0.0, 7.0])
@pytest.mark.slow
def test_a_constant_cost_converges(changes, level):
    loop = Loop(changes, plant=lambda a, b: bowl(a, b) | {"cost": level}, noise=0).converge()
    assert sum(loop.point) <= 1


@PRESETS
def test_an_input_with_equal_bounds(tuning):
    loop = Loop({"inputs": {"b": {"lower": 0.3, "upper": 0.3}}, "start": {"b": None}}, history=HISTORY, **tuning).run(
        12
    )
    assert set(loop.path[:, 1]) == {0.3}
    assert loop.point[0] == pytest.approx(0.7, abs=0.02)


def test_every_input_fixed():
    fixed = {"lower": 0.2, "upper": 0.2}
    loop = Loop({"inputs": {"a": fixed, "b": fixed}}).run(4)
    assert (loop.last.status, loop.point) == ("holding", (0.2, 0.2))


@pytest.mark.parametrize("objective", ["1e9 * cost", "1e-9 * cost", "cost + 1e6"])
@pytest.mark.parametrize("changes", [{}, {"model": None}], ids=["model", "model-free"])
@pytest.mark.slow
def test_scale_and_offset_of_the_cost_change_no_setpoint(objective, changes):
    plain = Loop(changes).run(14).path
    assert Loop({**changes, "objective": {"minimize": objective}}).run(14).path == pytest.approx(plain, abs=2e-3)


@PRESETS
def test_a_square_root_at_zero(tuning):
    changes = {"model": {"outputs": {"cost": "sqrt(a) + (b - 0.9)^2"}}, "start": {"a": 0}}
    loop = Loop(changes, plant=lambda a, b: {"cost": 2 * a**0.5 + (b - 0.7) ** 2, "load": a + b}, **tuning).run(16)
    assert tuple(loop.last.best.inputs.values()) == pytest.approx((0, 0.7), abs=0.06)


@pytest.mark.parametrize("edge", [0.75, 0.4], ids=["beyond the optimum", "before the optimum"])
@pytest.mark.slow
def test_a_model_that_does_not_solve_everywhere(edge):
    model = {
        "states": {"s": 0.5},
        "equations": [f"s^2 = {edge} - a"],
        "outputs": {"load": "0.8 * a + 0.7 * b + s / 20"},
    }
    assert Loop({"model": model}).converge().point == NEAR_OPTIMUM


def test_a_plant_that_runs_where_its_model_does_not_solve():
    changes = {"model": {"outputs": {"load": "log(0.25 - a)"}}}
    assert Loop(changes, history=[(0.3, 0.2)]).run(20).point == NEAR_OPTIMUM


@PRESETS
def test_an_optimum_on_an_awkward_bound_is_met_exactly(tuning):
    loop = Loop({"inputs": {"a": {"lower": 0.1, "upper": 0.32121}}}, **tuning).run(14)
    assert loop.last.best.inputs["a"] == 0.32121


@PRESETS
@pytest.mark.parametrize("start", [(0.2, 0.2), (0.5, 0.5), (0.0, 1.0)])
@pytest.mark.slow
def test_a_known_constraint_holds_to_the_last_bit_even_while_probing(start, tuning):
    changes = {"constraints": {"capacity": {"expression": "a + b <= 1"}}, "start": dict(zip("ab", start, strict=True))}
    loop = Loop(changes, **tuning).run(18)
    assert all(a + b <= 1 for a, b in loop.path)
    assert tuple(loop.last.best.inputs.values()) == NEAR_OPTIMUM
    assert loop.last.predicted.constraints["capacity"].sd == 0


def test_known_constraints_that_leave_only_a_line():
    changes = {"constraints": {"capacity": {"expression": "0.9999 <= a + b <= 1"}}, "start": {"a": 0.2, "b": 0.79995}}
    loop = Loop(changes).run(20)
    assert all(0.9999 <= a + b <= 1 for a, b in loop.path)
    assert loop.point == NEAR_OPTIMUM


def test_a_known_cost():
    loop = Loop({"objective": {"minimize": "(a - 0.8)^2 + (b - 0.7)^2"}}).converge()
    assert loop.point == NEAR_OPTIMUM


def test_nothing_to_learn():
    changes = {
        "objective": {"minimize": "(a - 0.8)^2 + (b - 0.7)^2"},
        "constraints": {"capacity": {"expression": "a + b <= 1"}},
    }
    assert Loop(changes).converge().point == pytest.approx(BOWL_OPTIMUM, abs=0.01)


def test_no_constraints_and_no_model():
    assert Loop({"constraints": None, "model": None}).converge().point == pytest.approx((0.8, 0.7), abs=0.05)


def test_a_start_right_at_the_limit_does_not_stall():
    loop = Loop({"start": {"a": 0.1, "b": 0.895}, "model": None}).run(25)
    assert loop.point == NEAR_OPTIMUM


def test_an_analyser_that_is_often_down():
    loop = Loop(history=HISTORY)
    for move in range(24):
        loop.ask()
        loop.measure(**({"load": None} if move % 3 else {"cost": None}))
    assert loop.point == NEAR_OPTIMUM


def test_a_limit_that_was_never_measured_holds_the_plant():
    loop = Loop()
    loop.ask()
    loop.measure(load=None)
    decision = loop.ask()
    assert (decision.status, loop.point, decision.predicted) == ("holding", (0.2, 0.2), None)
    assert "capacity" in decision.reason


coordinates = st.floats(-0.5, 1.5)
readings = st.one_of(st.none(), st.floats(-3, 3), st.sampled_from([0.0, 1e-300, 1e12, -1e100]))


@settings(max_examples=40, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(st.tuples(coordinates, coordinates, readings, readings), min_size=1, max_size=9), st.booleans())
def test_any_data_gives_a_setpoint_that_is_safe_to_write(rows, with_model):
    changes = {"inputs": {"a": {"max_move": 0.1}}, "constraints": {"order": {"expression": "b <= a + 0.9"}}}
    loop = Loop(changes if with_model else changes | {"model": None})
    loop.ask()
    for a, b, cost, load in rows:
        before = loop.point
        loop.measure({"a": a, "b": b}, cost=cost, load=load)
        if any(alarm.kind in ("input_outside", "input_jumped") for alarm in loop.ask().alarms):
            assert loop.point == pytest.approx(before, abs=1e-12)
        else:
            assert abs(loop.point[0] - a) <= 0.1 or loop.point[0] == np.clip(a, 0, 1)
        assert loop.point[1] <= loop.point[0] + 0.9
