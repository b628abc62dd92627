"""One guard judges every setpoint: probes, recoveries and rounded ones too."""

import math

import numpy as np
import pytest

from tests.support.loops import Loop, bowl


def test_a_grid_point_at_which_the_model_has_no_answer_is_not_served():
    def plant(a, b):
        return bowl(a, b) | {"load": 1.1 - math.copysign(abs(0.48 - a) ** 0.5, 0.48 - a)}

    changes = {"inputs": {"a": {"resolution": 0.25}}, "start": {"a": 0.0}}
    loop = Loop(changes | {"model": {"outputs": {"load": "1.1 - sqrt(0.48 - a)"}}}, plant=plant).run(14)
    assert loop.true("load").max() <= 1
    assert loop.path[:, 0].max() == 0.25


def test_no_probe_throws_a_switch_that_the_model_says_breaks_a_limit():
    changes = {"inputs": {"b": {"resolution": 1}}, "start": {"a": 0.4, "b": 0.0}}
    loop = Loop(changes | {"model": {"outputs": {"load": "0.9 * a + b"}}}).run(8)
    assert loop.true("load").max() <= 1


def test_a_limits_own_risk_holds_on_a_logarithmic_scale():
    def setpoint(own, **tuning):
        rng = np.random.default_rng(5)
        changes = {"inputs": {"b": {"lower": 0.2, "upper": 0.2}}, "model": None, "objective": {"minimize": "-a"}}
        changes["constraints"] = {"capacity": {"expression": "load <= 60", **own}}
        history = [(a, 0.2) for a in np.linspace(0.05, 0.35, 9).tolist()]

        def plant(a, b):
            return {"cost": 0.0, "load": math.exp(1 + 6 * a + 0.15 * rng.normal())}

        return Loop(changes, plant=plant, noise=0, history=history, **tuning).ask().inputs["a"]

    careful = setpoint({"risk": 1e-4})
    assert careful == pytest.approx(setpoint({}, risk=1e-4), abs=0.002)
    assert careful < setpoint({}, risk=0.2) - 0.01
