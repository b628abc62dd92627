from collections import Counter

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from plant_sim.catalog import get_plant
from plant_sim.family.members import LARGE, REPORTING, TRAITS, TUNING, RandomPlant


@pytest.mark.parametrize("half", [TUNING, REPORTING])
def test_each_half_covers_every_trait_evenly(half):
    traits = [TRAITS[name] for name in half]
    assert Counter(t.inputs for t in traits) == dict.fromkeys(range(1, 11), 6)
    assert Counter(t.constraints for t in traits) == dict.fromkeys(range(6), 10)
    assert Counter(t.model for t in traits) == {"good": 20, "biased": 20, "misleading": 20}
    assert sorted(Counter(t.noise for t in traits).values()) == [20, 20, 20]
    assert sum(t.history for t in traits) == 30


@pytest.mark.slow
def test_every_member_starts_feasible_with_a_gap_well_above_its_noise():
    for name, traits in TRAITS.items():
        plant = get_plant(name)
        start = plant.evaluate(plant.start)
        assert (len(plant.space), len(start.constraints)) == (traits.inputs, traits.constraints)
        assert start.cost - plant.optimum.cost > 30 * plant.noise["objective"]
        assert all(value < -9 * plant.constraint_noise[limit] for limit, value in start.constraints.items())
        assert plant.excess(plant.optimum) < 1e-4
        assert len(plant.history) == (traits.inputs + 2 if traits.history else 0)
        assert all(plant.excess(plant.evaluate(point)) == 0 for point in plant.history)
    assert TRAITS[LARGE].inputs == TRAITS[LARGE].constraints == 30


@pytest.mark.parametrize("name", (TUNING + REPORTING)[::20])
def test_a_derivative_free_solver_finds_the_same_optimum_from_the_start(name):
    plant = get_plant(name)
    gap = plant.evaluate(plant.start).cost - plant.optimum.cost

    def margins(z):
        values = plant.evaluate(plant.space.point(z)).constraints
        return [1.0, *(-value / plant.constraint_noise[limit] / 100 for limit, value in values.items())]

    found = minimize(
        lambda z: (plant.evaluate(plant.space.point(z)).cost - plant.optimum.cost) / gap,
        plant.space.scaled(plant.start),
        method="COBYQA",
        bounds=[(0, 1)] * len(plant.space),
        constraints={"type": "ineq", "fun": margins},
        options={"initial_tr_radius": 0.1, "final_tr_radius": 1e-4},
    )
    assert found.fun == approx(0, abs=1e-3)


@pytest.mark.slow
def test_the_family_is_the_one_that_the_published_figures_were_measured_on():
    assert RandomPlant("random-7").definition() == RandomPlant("random-7").definition()
    distances = [
        np.linalg.norm(p.space.scaled(p.optimum.inputs) - p.space.scaled(p.start)) for p in map(get_plant, TRAITS)
    ]
    assert sum(distances) == approx(94.808, abs=0.01)
