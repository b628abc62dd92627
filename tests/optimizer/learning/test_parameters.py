import numpy as np
import pytest

from app.optimizer.memory import Memory
from app.optimizer.queries import diagnose, predict
from app.optimizer.records import Situation
from app.optimizer.understanding import pose, understand
from app.plant.errors import DefinitionError
from app.plant.findings import findings_of
from tests.support.loops import HISTORY, Loop

# With these true values, the model is the bowl.
TRUE = {"best_a": 0.8, "weight": 1.0}
EXACT = {
    "parameters": {"best_a": {"value": 0.5, "sd": 0.3}, "weight": {"value": 0.75, "sd": 0.3}},
    "model": {"outputs": {"cost": "(a - best_a)^2 + (b - 0.7)^2", "load": "weight * (a + b)"}},
}


def with_load(load, **parameters):
    return {"parameters": parameters, "model": {"outputs": {"cost": "(a - 0.8)^2 + (b - 0.7)^2", "load": load}}}


def report(loop):
    return diagnose(loop.definition, loop.state, loop.measurements).parameters


def test_the_true_values_are_found_with_an_honest_uncertainty():
    errors = []
    for seed in range(5):
        found = Loop(EXACT, seed=seed).run(8).last.parameters
        assert all(estimate.sd < 0.03 for estimate in found.values())
        errors += [(found[name].mean - true) / found[name].sd for name, true in TRUE.items()]
    assert np.mean(np.abs(errors) < 2) >= 0.9


def test_an_output_in_no_limit_tells_of_a_parameter_and_one_wild_reading_of_it_does_not():
    changes = with_load("k * (a + b)", k={"value": 0.7, "sd": 0.3})
    changes["outputs"], changes["model"]["outputs"]["probe"] = {"probe": {}}, "100 * k * (1 + a)"

    def plant(a, b):
        return {"cost": (a - 0.8) ** 2 + (b - 0.7) ** 2, "load": a + b, "probe": 100 * (1 + a)}

    loop = Loop(changes, plant=plant, noise=0.05, history=HISTORY)
    loop.measure({"a": 0.2, "b": 0.3}, probe=12_000.0)
    found = loop.ask().parameters["k"]
    assert found.mean == pytest.approx(1, abs=0.01) and found.sd < 0.02


def test_a_drifting_value_is_followed_and_so_is_a_cleaning():
    fouling = [1.0]

    def plant(a, b):
        return {"cost": (a - 0.8) ** 2 + (b - 0.7) ** 2, "load": fouling[0] * (a + b)}

    loop = Loop(with_load("k * (a + b)", k={"value": 1, "sd": 0.2}), plant=plant)
    for _ in range(40):
        fouling[0] += 0.004
        loop.run(1)
    assert loop.ask().parameters["k"].mean == pytest.approx(fouling[0], abs=0.01)
    fouling[0] = 1.0
    assert loop.run(6).last.parameters["k"].mean == pytest.approx(1, abs=0.02)


def test_two_that_the_data_cannot_tell_apart_are_named_and_one_that_does_nothing_is_too():
    stated = {"value": 0.4, "sd": 0.2}
    loop = Loop(with_load("(k + m) * (a + b)", k=stated, m=stated, idle=stated)).run(6)
    found = report(loop)
    assert found["k"].confounded_with == ["m"] and "cannot tell m from k" in found["m"].note
    assert found["k"].mean + found["m"].mean == pytest.approx(1, abs=0.02)
    assert (found["idle"].mean, found["idle"].sd) == pytest.approx((0.4, 0.2)) and "little" in found["idle"].note
    assert [text.split()[0] for text in findings_of(loop.definition).warnings] == ["idle"]


def test_an_estimate_keeps_to_its_bounds_and_the_gps_learn_the_rest():
    loop = Loop(with_load("sum(k * [a, b])", k={"value": [0.5, 0.9], "sd": 0.3, "upper": [0.6, 2]})).run(20)
    assert max(decision.parameters["k[0]"].mean for decision in loop.decisions[1:]) <= 0.6
    assert sum(loop.point) == pytest.approx(1, abs=0.03)


def test_what_no_measurement_has_shown_of_a_parameter_is_in_the_prediction():
    load, doubts = "a + b + k * max(a - 0.6, 0)", []
    for k in (0.0, {"value": 0, "sd": 10}):
        loop = Loop(with_load(load, k=k), history=HISTORY)
        [found] = predict(loop.definition, {}, loop.measurements, [{"a": 0.9, "b": 0.1}])
        doubts.append(found.constraints["capacity"].sd)
    assert doubts[0] < 0.5 and doubts[1] >= 3


@pytest.mark.parametrize("learn", ["outputs", "functions"])
def test_the_gradient_of_the_doubt_is_exact(learn):
    loop = Loop(with_load("a + b^k", k={"value": 1.2, "sd": 0.5}), history=HISTORY[:2], learn=learn)
    with np.errstate(all="ignore"):
        problem, _, memory = pose(loop.definition, Memory.read({}), loop.measurements, Situation())
        surrogate, x = understand(problem, memory, np.random.default_rng(0)).surrogate, np.array([0.3, 0.6])
        slopes = (surrogate.predict(x + 1e-5 * np.eye(2))[1] - surrogate.predict(x - 1e-5 * np.eye(2))[1]) / 2e-5
        assert surrogate.linearize(x).sd_gradient == pytest.approx(slopes.T, rel=2e-3, abs=1e-5)


def test_a_model_that_was_only_matched_at_the_start_is_still_probed():
    loop = Loop(with_load("0.4 + k * (a - 0.2)", k={"value": 0.3, "sd": 0.1}), history=[(0.2, 0.2)])
    assert loop.ask().status == "initializing"


def test_a_table_can_have_a_parameter_as_a_column():
    cases = (np.random.default_rng(0).random((40, 3)) + np.array([0, 0, 0.4])).tolist()
    rows = [{"a": a, "b": b, "k": k, "cost": (a - 0.8) ** 2 + (b - 0.7) ** 2, "load": k * (a + b)} for a, b, k in cases]
    changes = {
        "parameters": {"k": {"value": 0.7, "sd": 0.2}},
        "model": {"kind": "table", "outputs": None, "rows": rows},
    }
    assert Loop(changes).run(6).last.parameters["k"].mean == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"k": {"value": 1, "sd": 0}}}, "parameters.k.sd: This should be greater than 0"),
        ({"parameters": {"k": {"value": 1, "sigma": 1}}}, "Did you mean 'sd'?"),
        ({"parameters": {"k": {"value": 1, "sd": 1, "lower": 2}}}, "lower <= value <= upper"),
        ({"parameters": {"k": {"value": [1, 2], "sd": [1]}}}, "one for each value"),
        ({"parameters": {"k": {"value": [1] * 31, "sd": 1}}}, "limit of 30"),
        ({"parameters": {"k": {"value": 1, "sd": 1}}, "objective": {"minimize": "k * cost"}}, "only the model"),
    ],
)
def test_a_wrong_declaration_is_refused(changes, message):
    with pytest.raises(DefinitionError) as refusal:
        Loop(changes)
    assert message in str(refusal.value)
