"""Learning each output, and taking the cost and limits through their expressions."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from app.optimizer.memory import Memory
from app.optimizer.queries import predict
from app.optimizer.records import Measurement, Situation
from app.optimizer.step import step
from app.optimizer.understanding import pose, understand
from app.plant.parsing import parse_definition
from tests.support.loops import BOWL_OPTIMUM, HISTORY, Loop, bowl


def surrogate_of(loop):
    with np.errstate(all="ignore"):
        problem, _, memory = pose(loop.definition, Memory.read(loop.state), loop.measurements, Situation())
        return understand(problem, memory, np.random.default_rng(0)).surrogate


def growing(a, b):
    return bowl(a, b) | {"load": math.exp(7 * (a + b - 1))}


@pytest.mark.parametrize("plant", [bowl, growing])
@pytest.mark.parametrize("limit", ["load <= 1", "a * load / (2 + cost) <= 0.3", "max(load, cost) <= 1"])
def test_rows_and_their_gradients_agree_with_predictions(plant, limit):
    changes = {"constraints": {"capacity": {"expression": limit}}, "model": {"outputs": {"load": None}}}
    surrogate = surrogate_of(Loop(changes, plant=plant, history=HISTORY, noise=1e-4))
    x = np.array([0.33, 0.36])
    local = surrogate.linearize(x)
    for which, (value, gradient) in enumerate([(local.mean, local.mean_gradient), (local.sd, local.sd_gradient)]):

        def predicted(at, which=which):
            return surrogate.predict(at[None])[which][0]

        assert value == pytest.approx(predicted(x))
        assert gradient == pytest.approx(approx_fprime(x, predicted, 1e-7), abs=1e-4)


@pytest.mark.parametrize(("plant", "is_logarithmic"), [(bowl, False), (growing, True)])
@pytest.mark.parametrize("model", [{}, {"model": None}], ids=["straight model", "none"])
def test_the_data_chooses_an_outputs_scale(plant, is_logarithmic, model):
    points = np.random.default_rng(0).uniform(0.1, 0.55, (20, 2)).tolist()
    loop = Loop(model, plant=plant, history=points, noise=1e-4)
    assert surrogate_of(loop).correction.warp.is_logarithmic.tolist() == [False, is_logarithmic]


def test_an_output_that_spans_decades_is_approached_without_breaking_its_limit():
    loop = Loop({"model": None}, plant=growing, noise=1e-3).run(25)
    assert loop.path.sum(axis=1).max() < 1.002
    assert loop.point == pytest.approx(BOWL_OPTIMUM, abs=0.06)


def test_a_kink_counts_the_branch_that_is_not_the_larger_one_yet():
    changes = {
        "outputs": {"vague": {"noise": 0.3}},
        "constraints": {"capacity": {"expression": "max(load, vague) <= 1"}},
    }
    loop = Loop(changes, noise=0)
    for (a, b), vague in zip(HISTORY, (0.2, 0.8, 0.3, 0.7, 0.6, 0.4), strict=True):
        loop.measure({"a": a, "b": b}, vague=vague)
    [prediction] = predict(loop.definition, {}, loop.measurements, [{"a": 0.32, "b": 0.3}])
    assert prediction.constraints["capacity"].margin == pytest.approx(0.38, abs=0.03)
    assert prediction.constraints["capacity"].sd > 0.05


def test_a_sum_is_learned_though_its_terms_are_never_read_together():
    loop = Loop({"objective": {"minimize": "cost + 0.4 * load"}, "constraints": None})
    for move in range(30):
        loop.ask()
        loop.measure(**{("cost", "load")[move % 2]: None})
    assert tuple(loop.last.best.inputs.values()) == pytest.approx((0.6, 0.5), abs=0.08)


def test_a_history_that_any_plane_would_fit_does_not_make_the_first_move_overconfident():
    """Nine points in eight inputs, of an output that spans decades and is in truth straight."""
    weights, rng = np.array([600, 300, 0, 0, 0, 0, 0, 0]), np.random.default_rng(0)
    document = {
        "id": "wide",
        "inputs": {"u": {"lower": 0, "upper": 1, "size": 8}},
        "outputs": {"load": {}},
        "objective": {"maximize": "sum(u)"},
        "constraints": {"capacity": {"expression": "load <= 700"}},
    }
    errors = []
    for _ in range(8):
        points = rng.random((9, 8)) ** 2
        history = [Measurement(n, {"u": u.tolist()}, {"load": 5 + weights @ u}) for n, u in enumerate(points, 1)]
        decision, _ = step(parse_definition(document), {}, history, 0)
        predicted = decision.predicted.constraints["capacity"]
        errors.append((predicted.margin - (695 - weights @ decision.inputs["u"])) / predicted.sd)
    assert max(errors) < 3
