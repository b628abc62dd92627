"""The plants against values that were computed independently from the published equations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from plant_sim.catalog import get_plant
from plant_sim.plants.williams_otto import Conditions, WilliamsOtto, rates_of_change, steady_state


def test_quadratic_optimum():
    optimum = get_plant("quadratic").optimum
    assert optimum.inputs == approx({"u1": 0.36846, "u2": -0.39299}, abs=1e-5)
    assert optimum.cost == approx(0.1454, abs=1e-4)


@pytest.mark.parametrize(
    ("inputs", "outputs", "tolerance"),
    [
        ((5, 82), (59.6482, 0.103757, 0.0705375), 5e-6),
        ((6.9, 83), (-65.685, 0.07926, 0.04193), 2e-4),
        ((4.568, 100), (59.446, 0.0679, 0.1615), 1e-3),
    ],
)
def test_williams_otto_outputs(inputs, outputs, tolerance):
    truth = get_plant("williams-otto").evaluate(dict(zip(("F_B", "T_r"), inputs, strict=True)))
    assert truth.outputs == approx(dict(zip(("profit", "X_A", "X_G"), outputs, strict=True)), rel=tolerance)
    assert truth.cost == -truth.objective == -truth.outputs["profit"]


@pytest.mark.parametrize("name", ["williams-otto", "williams-otto-prices", "williams-otto-feed"])
@pytest.mark.parametrize(
    ("F_A", "F_B", "T_r", "profit"), [(1.8275, 4.38936, 80.4948, 75.82), (2.1, 5.10019, 82.7069, 71.997)]
)
def test_williams_otto_optimum(name, F_A, F_B, T_r, profit):
    optimum = WilliamsOtto(name, Conditions(F_A=F_A)).optimum
    assert optimum.inputs == approx({"F_B": F_B, "T_r": T_r}, rel=2e-6)
    assert optimum.objective == approx(profit, abs=1e-4)
    assert optimum.constraints == approx({"residual_A": 0, "byproduct": 0}, abs=1e-8)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(4, 7), st.floats(70, 100), st.floats(1.5, 2.4), st.floats(0.5, 1))
def test_williams_otto_steady_state_closes_every_balance(F_B, T_r, F_A, activity):
    fractions = steady_state(F_B, T_r, F_A, activity)
    assert rates_of_change(fractions, F_B, T_r, F_A, activity) == approx([0] * 6, abs=1e-14)
    assert min(fractions) > 0
    assert sum(fractions) == approx(1)


def test_photobioreactor_outputs():
    plant = get_plant("photobioreactor")
    steady = plant.outputs({"I": [250] * 6, "F_N": [20] * 6})
    assert [steady[name][-1] for name in ("C_X", "C_N", "C_P")] == approx([9.46346, 80.085, 0.113296], rel=5e-6)
    start = plant.evaluate(plant.start)
    assert start.objective == approx(0.115348, abs=1e-6)
    assert start.outputs["C_N"][-1] == approx(89.47, abs=0.005)


def test_photobioreactor_optimum():
    optimum = get_plant("photobioreactor").optimum
    assert optimum.objective == approx(0.17278, abs=1e-5)
    assert optimum.outputs["C_N"][-1] == approx(100.30, abs=0.01)
    assert optimum.inputs["I"] == approx([282.6, 282.5, 282.2, 120, 120, 251.2], abs=0.2)
    assert optimum.inputs["F_N"] == approx([25.25, 20.35, 39.79, 40, 40, 40], abs=0.02)


def test_photobioreactor_history_breaks_only_the_final_nitrate_limit():
    plant = get_plant("photobioreactor")
    broken = [name for point in plant.history for name, value in plant.evaluate(point).constraints.items() if value > 0]
    assert len(plant.history) == 13
    assert broken == ["final_nitrate"] * 9


def test_noise_of_a_limit_on_two_outputs_combines_both():
    plant, rng = get_plant("photobioreactor"), np.random.default_rng(0)
    readings = [{name: rng.normal(0, sd, 6) for name, sd in plant.noise.items()} for _ in range(2000)]
    spread = np.std([list(plant.constraints(outputs).values()) for outputs in readings], axis=0)
    assert spread == approx(list(plant.constraint_noise.values()), rel=0.06)
