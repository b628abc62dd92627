from collections import Counter

import numpy as np
import pytest
from pytest import approx

from plant_sim.catalog import get_plant
from plant_sim.steep.members import REPORTING, TRAITS, TUNING


@pytest.mark.parametrize("half", [TUNING, REPORTING])
def test_each_half_covers_every_trait(half):
    traits = [TRAITS[name] for name in half]
    assert sorted(Counter(t.kind for t in traits).values()) == [10] * 6 + [12] * 2
    assert Counter(t.model for t in traits) == {"good": 28, "biased": 28, "none": 28}
    assert Counter(t.start for t in traits) == {"inside": 42, "on a limit": 21, "past a limit": 21}
    assert sorted(Counter(t.noise for t in traits).values()) == [42, 42]


@pytest.mark.slow
def test_each_member_is_what_its_traits_say_and_the_family_is_the_one_that_was_measured():
    distances = []
    for name, traits in TRAITS.items():
        plant = get_plant(name)
        start = plant.evaluate(plant.start)
        margin = -start.constraints["quality_1"] / plant.constraint_noise["quality_1"]
        low, high = {"inside": (0.5, np.inf), "on a limit": (-1e-9, 1e-9), "past a limit": (-2.1, -0.5)}[traits.start]
        assert low < margin < high
        assert (plant.objective_noise > 0.3 * (start.cost - plant.optimum.cost)) == (traits.kind == "faint")
        assert ("model" in plant.definition()) == (traits.model != "none")
        assert plant.excess(plant.optimum) < 0.01
        assert plant.history == [plant.start]
        distances.append(np.linalg.norm(plant.space.scaled(plant.optimum.inputs) - plant.space.scaled(plant.start)))
    assert sum(distances[:120]) == approx(77.885, abs=0.01)
    assert sum(distances[120:]) == approx(37.408, abs=0.01)
