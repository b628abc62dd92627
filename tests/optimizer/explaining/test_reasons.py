"""`test_safety` checks every reason of whole runs. These are the cases that those runs do not meet."""

import re

import pytest

from app.optimizer.queries import predict
from tests.support.loops import HISTORY, Loop, bowl


@pytest.mark.parametrize("seed", range(3))
def test_a_bound_on_an_input_with_no_effect_is_not_blamed(seed):
    changes = {"inputs": {"c": {"lower": 0, "upper": 1}}, "start": {"c": 0.02}, "model": None}
    loop = Loop(changes, seed=seed).converge()
    assert sum("bound of c" in decision.reason for decision in loop.decisions) == 0


def test_an_input_that_moves_far_is_named_though_another_makes_the_gain():
    changes = {"objective": {"maximize": "a", "minimize": None}, "start": {"a": 0.45, "b": 0.5}}
    history = [(0.4, 0.4), (0.5, 0.3), (0.3, 0.55), (0.45, 0.5)]
    assert re.match("Raising a and lowering b|Lowering b and raising a", Loop(changes, history=history).ask().reason)


def test_a_safe_distance_is_claimed_only_by_a_move_that_gains_some():
    loop, claims = Loop(history=HISTORY, noise=0.01), 0
    for move in range(40):
        loop.plant = lambda a, b, creep=0.002 * move: bowl(a, b) | {"load": a + b + creep}
        decision = loop.ask()
        if "safe distance" in decision.reason:
            [here] = predict(loop.definition, loop.state, loop.measurements, [loop.measurements[-1].inputs])
            assert decision.predicted.constraints["capacity"].margin > here.constraints["capacity"].margin
            claims += 1
        loop.measure()
    assert claims >= 3


def test_a_converged_setpoint_says_how_much_may_be_left():
    loop = Loop(history=HISTORY, noise=0.01).converge()
    left = bowl(*loop.point)["cost"] - 0.125
    assert left <= loop.last.explanation.gain_left <= 0.1 * (0.61 - 0.125)
    assert "may be left to gain" in loop.last.reason
    assert loop.decisions[0].explanation.gain_left is None


def test_a_recovery_does_not_call_unsafe_what_it_predicts_to_be_safe():
    decision = Loop(history=[(0.6, 0.5), (0.55, 0.6), (0.7, 0.55), (0.62, 0.64), (0.52, 0.52)]).ask()
    assert decision.status == "recovering" and decision.predicted.constraints["capacity"].violation_probability < 0.02
    assert decision.reason.startswith("No measurement shows yet that every limit is met")
