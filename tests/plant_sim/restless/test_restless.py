from collections import Counter

import numpy as np
import pytest

from app.benchmark.restless.scores import FLOOR_PAST, floor, score
from app.benchmark.restless.trial import TrialSpec, run_trial
from app.plant.checking import check_definition
from app.plant.parsing import parse_definition
from plant_sim.restless.family import REPORTING, TRAITS, TUNING
from plant_sim.restless.published import PUBLISHED
from plant_sim.restless.simulation import RestlessSimulation, get_restless_plant


@pytest.mark.parametrize("name", [*PUBLISHED, *TUNING[::4]])
def test_a_plant_starts_safe_and_comes_to_the_rest_that_it_is_scored_by(name):
    plant, simulation = get_restless_plant(name), RestlessSimulation(name, "calm")
    check_definition(parse_definition(plant.definition()))
    assert (plant.steady(plant.start, simulation.disturbance)[1:] < 0).all()

    moved = plant.start + 0.3 * (plant.best_inputs(0.0)[3] - plant.start)
    spells = [simulation.run_at(moved) for _ in range(8 * 17)]
    at_rest = plant.steady(moved, simulation.disturbance)[1:]
    assert np.mean([spell.excess for spell in spells[-64:]], axis=(0, 1)) == pytest.approx(at_rest, abs=0.02)
    assert 0 < spells[0].loss < spells[0].on_offer


def test_both_halves_of_the_family_have_every_trait_with_every_kind_of_model():
    for half in (TUNING, REPORTING):
        assert set(Counter((TRAITS[name].dynamics, TRAITS[name].model) for name in half).values()) == {1}


def test_the_floor_keeps_its_time_past_a_limit():
    scores = score([floor(TrialSpec("williams-otto", "wander", length=10))])
    assert scores.time_past <= FLOOR_PAST
    assert scores.final_gap < 0.03


@pytest.mark.slow
def test_the_service_optimises_a_plant_that_is_never_steady():
    trial = run_trial(TrialSpec("van-de-vusse", "cycle", seed=100, length=9))
    scores = score([trial])
    assert scores.time_past <= 0.04
    assert scores.final_gap < 0.15
    assert not trial.alarms
