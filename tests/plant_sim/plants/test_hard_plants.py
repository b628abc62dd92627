import numpy as np
import pytest
from pytest import approx

from plant_sim.catalog import get_plant
from plant_sim.simulation import Simulation


@pytest.mark.parametrize(
    ("name", "start", "optimum"),
    [
        ("column", -0.5538288, -0.5863478),
        ("column-inside-model-free", -0.5664288, -0.5863478),
        ("gas-lift", -160.750855, -161.350428),
        ("gas-lift-on-supply", -160.750855, -160.868080),
        ("chillers", 4358.7112, 4143.70637),
        ("chillers-eliminated", 4358.7112, 4143.70637),
        ("blend", 2.463, 2.2049291),
    ],
)
def test_the_start_is_feasible_and_both_costs_match_their_check_values(name, start, optimum):
    plant = get_plant(name)
    first = plant.evaluate(plant.start)
    assert (first.cost, plant.optimum.cost) == approx((start, optimum), rel=1e-7)
    assert plant.excess(first) == 0
    assert plant.history == [plant.start]


def test_the_column_starts_at_99_percent_purity_and_is_steep_there():
    column = get_plant("column")
    assert column.outputs(column.start) == approx({"top": 1, "bottom": 1, "distillate": 0.6}, rel=1e-4)
    assert column.overshoot(column.evaluate({"L": 3.29, "V": 3.8476})) == approx(5.9, abs=0.05)


def test_noise_is_a_share_of_the_reading():
    simulation = Simulation("chillers")
    results = [simulation.move({"load": [0.3, 0.3, 1, 1, 1, 1]}) for _ in range(400)]
    shares = np.array([r.measurement["outputs"]["power"] for r in results]) / results[0].truth.outputs["power"]
    assert shares.std(axis=0) == approx([0.005] * 6, rel=0.12)


@pytest.mark.parametrize(("error", "feasible"), [(0.0, True), (1e-10, True), (1e-8, False), (-1e-8, False)])
def test_an_equality_is_scored_to_1e_9_of_its_size(error, feasible):
    assert Simulation("chillers").move({"load": [0.8 * (1 + error)] * 6}).truth.feasible == feasible
