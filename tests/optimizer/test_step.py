import copy
import math

import numpy as np
import pytest

from app.optimizer import step as step_module
from app.optimizer.guard.holding import Held, hold, next_held
from app.optimizer.problem.readings import readings
from app.optimizer.queries import diagnose, predict
from app.optimizer.records import NoStartError, Situation
from app.optimizer.step import step
from tests.support.loops import BOWL_OPTIMUM, HISTORY, Loop, bowl


@pytest.fixture(scope="module")
def converged_once():
    return Loop(history=HISTORY).converge()


@pytest.fixture
def converged(converged_once):
    return copy.deepcopy(converged_once)


def test_it_starts_probes_optimises_and_converges_within_the_limit():
    loop = Loop().converge()
    statuses = [d.status for d in loop.decisions]
    assert statuses[:3] == ["initializing"] * 2 + ["optimizing"]
    assert tuple(loop.path[0]) == (0.2, 0.2)
    assert np.abs(loop.path[1] - 0.2).max() <= 0.0501
    assert loop.path.sum(axis=1).max() <= 1.002
    assert bowl(*loop.point)["cost"] == pytest.approx(0.125, abs=0.004)


def test_without_a_start_or_a_measurement_there_is_no_setpoint():
    with pytest.raises(NoStartError):
        Loop({"start": None}).ask()


def test_the_same_arguments_give_the_same_result_and_are_left_unchanged():
    loop = Loop(history=HISTORY).run(3)
    arguments = (loop.definition, loop.state, loop.measurements, 0)
    before = copy.deepcopy(arguments)
    assert step(*arguments) == step(*arguments)
    assert arguments == before


def test_with_nothing_new_the_decision_is_repeated():
    loop = Loop(history=HISTORY).run(3)
    first = loop.ask()
    loop.patch({"description": "The same problem", "mode": "advisory"})
    assert loop.ask() == first


def test_a_converged_setpoint_stays_put(converged):
    converged.run(40)
    assert len({tuple(point) for point in converged.path[-40:]}) <= 2
    assert converged.last.status == "converged"
    assert not converged.notices("plant_changed")


def test_from_an_infeasible_start_it_recovers():
    loop = Loop({"start": {"a": 0.9, "b": 0.9}}).run(18)
    assert "recovering" in [d.status for d in loop.decisions[:5]]
    assert loop.path[8:].sum(axis=1).max() <= 1.005
    assert loop.point == pytest.approx(BOWL_OPTIMUM, abs=0.06)


def test_with_no_feasible_point_at_all_it_says_so_and_stays_near_the_least_violation():
    loop = Loop(plant=lambda a, b: bowl(a, b) | {"load": 1.5 + a + b}).run(16)
    assert {d.status for d in loop.decisions[2:]} == {"recovering"}
    assert "capacity" in loop.last.reason
    assert loop.path[-6:].sum(axis=1).max() < 0.3


def test_max_move_holds_from_where_the_plant_really_is():
    loop = Loop({"inputs": {"a": {"max_move": 0.03}, "b": {"max_move": 0.07}}})
    for move in range(45):
        before = loop.measurements[-1].inputs if move else {"a": 0.2, "b": 0.2}
        asked = loop.ask().inputs
        assert abs(asked["a"] - before["a"]) <= 0.03
        assert abs(asked["b"] - before["b"]) <= 0.07
        loop.measure({"a": 0.25, "b": 0.1} if move == 24 else {name: value - 0.001 for name, value in asked.items()})
    assert loop.point == pytest.approx(BOWL_OPTIMUM, abs=0.06)
    assert any("a.max_move" in d.explanation.limited_by for d in loop.decisions)


@pytest.mark.parametrize("moves", [1, 6, 30], ids=["probing", "optimising", "converged"])
def test_a_rejected_move_is_not_offered_again(moves):
    loop = Loop().run(moves)
    rejected = []
    for _ in range(2):
        rejected.append(loop.ask(rejected=rejected).inputs)
    loop.ask(rejected=rejected)
    if loop.last.status != "holding":
        assert all(math.dist(loop.point, point.values()) >= 0.009 for point in rejected)
    assert math.dist(*(point.values() for point in rejected)) >= 0.009


def test_a_move_explains_itself(converged):
    first = converged.decisions[0]
    assert first.reason.startswith("Raising ")
    assert "off cost" in first.reason
    assert first.explanation.expected_gain > 0.05
    assert converged.last.explanation.limited_by == ["capacity"]
    assert converged.last.explanation.shadow_prices["capacity"] == pytest.approx(0.5, rel=0.2)
    assert converged.last.gain_since_start.mean == pytest.approx(0.61 - 0.125, abs=0.01)


def test_a_bound_has_a_shadow_price_in_the_users_units_and_sign():
    changes = {
        "inputs": {"a": {"upper": 0.5}},
        "constraints": None,
        "objective": {"minimize": None, "maximize": "-10 * cost"},
    }
    decision = Loop(changes, noise=0.0005).converge().last
    assert decision.explanation.shadow_prices == {"a.upper": pytest.approx(6, rel=0.2)}
    assert decision.predicted.objective.mean == pytest.approx(-0.9, abs=0.02)


def test_what_if_is_surest_where_the_data_is(converged):
    points = [converged.last.inputs, {"a": 1.0, "b": 1.0}]
    near, far = predict(converged.definition, converged.state, converged.measurements, points)
    assert near.objective.mean == pytest.approx(bowl(*converged.point)["cost"], abs=0.003)
    assert far.objective.sd > 5 * near.objective.sd
    assert (
        far.constraints["capacity"].violation_probability
        > 0.9
        > 0.05
        > near.constraints["capacity"].violation_probability
    )
    assert predict(converged.definition, {}, [], points) == [None, None]


def test_diagnostics_find_the_noise_and_the_worth_of_the_model():
    def report(cost):
        loop = Loop({"model": {"outputs": {"cost": cost}}}, history=HISTORY).run(12)
        return diagnose(loop.definition, loop.state, loop.measurements)

    good, bad = report("(a - 0.8)^2 + (b - 0.7)^2"), report("sin(9 * a) * cos(7 * b)")
    assert good.objective.noise == pytest.approx(0.002, rel=0.6)
    assert good.objective.model_benefit > max(0.2, bad.objective.model_benefit)
    assert [e.measurement_id for e in good.constraints["capacity"].recent_errors] == list(range(7, 19))


def test_readings_follow_todays_definition():
    loop = Loop(noise=0, history=[(0.2, 0.3)])
    loop.measure({"a": 0.2, "b": 0.3}, load=None)
    loop.patch(
        {"objective": {"minimize": "2 * cost"}, "constraints": {"capacity": {"expression": "0.45 <= load <= 2"}}}
    )
    whole, partial = readings(loop.definition, loop.measurements)
    assert (whole.objective, whole.margins["capacity"]) == pytest.approx((1.04, 0.05))
    assert partial.margins == {"capacity": None}


def test_a_failed_calculation_holds_the_last_safe_point(converged, monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("singular")

    with monkeypatch.context() as patched:
        patched.setattr(step_module, "decide_with_units", fail)
        decision, converged.state = step(converged.definition, converged.state, converged.measurements, 0)
    assert (decision.status, decision.inputs) == ("holding", converged.last.inputs)
    assert decision.notices[0].kind == "solve_failed"
    assert converged.ask().status != "holding"


def test_holding_obeys_a_definition_that_changed_since(converged):
    converged.patch({"inputs": {"a": {"upper": 0.5}}, "constraints": {"ratio": {"expression": "b <= 0.5 * a"}}})
    held = hold(converged.definition, converged.state, converged.measurements, "Why").inputs
    advised = next_held(converged.definition, {}, converged.measurements, Situation(), Held(converged.last.inputs, 1))
    for point in (held, advised.inputs):
        assert point["b"] <= 0.5 * point["a"] <= 0.25


def test_holding_leaves_a_point_that_breaks_a_tightened_limit(converged):
    converged.patch({"constraints": {"capacity": {"expression": "load <= 0.8"}}})
    assert sum(hold(converged.definition, converged.state, converged.measurements, "Why").inputs.values()) <= 0.8


def test_a_long_history_is_thinned_and_its_best_region_found():
    points = np.random.default_rng(0).uniform(0, 0.6, (3000, 2)).tolist()
    loop = Loop(history=[*points, (0.2, 0.2)])
    assert len(loop.window()) <= 800
    loop.run(4)
    assert len(loop.window()) <= 270
    assert loop.point == pytest.approx(BOWL_OPTIMUM, abs=0.05)


def test_standard_errors_weigh_a_reading():
    def prediction(error):
        loop = Loop(history=HISTORY, screen_readings=False)
        loop.measure({"a": 0.2, "b": 0.2}, cost=0.7, errors={"cost": error})
        return predict(loop.definition, {}, loop.measurements, [{"a": 0.2, "b": 0.2}])[0].objective.mean

    assert prediction(1.0) == pytest.approx(0.61, abs=0.005)
    assert prediction(0.0) > 0.62
