import numpy as np
import pytest
from pytest import approx

from plant_sim.catalog import ChoiceError
from plant_sim.scenarios import SCENARIOS
from plant_sim.simulation import Simulation
from plant_sim.space import InputError

POINT = {"F_B": 5.0, "T_r": 82.0}
OPTIMUM = {"F_B": 4.38937, "T_r": 80.49483}


def run(simulation, moves, inputs=POINT):
    return [simulation.move(inputs) for _ in range(moves)]


def test_a_seed_fixes_the_noise():
    first, again, other = (Simulation("williams-otto", seed) for seed in (1, 1, 2))
    assert first.history == again.history != other.history
    assert run(first, 3) == run(again, 3) != run(other, 3)


def test_noise_is_white_and_of_the_stated_size():
    results = run(Simulation("williams-otto"), 1500)
    errors = np.array([[r.measurement["outputs"][n] - true for n, true in r.truth.outputs.items()] for r in results])
    standard = errors / [0.5, 0.0005, 0.0005]
    assert standard.mean(axis=0) == approx([0, 0, 0], abs=0.1)
    assert np.cov(np.hstack([standard[1:], standard[:-1]]).T) == approx(np.eye(6), abs=0.12)


def test_truth_scores_a_move():
    simulation = Simulation("quadratic")
    assert simulation.move(simulation.plant.start).truth.gap == approx(1)
    # The limit's value at u2 = 0 is 1 - u1, and 3 sd are 0.0949.
    truths = [simulation.move({"u1": u1, "u2": 0.0}).truth for u1 in (1.0, 0.91, 0.9, 0.0)]
    assert [(t.feasible, t.gross) for t in truths] == [(True, False), (False, False), (False, True), (False, True)]
    assert truths[-1].gap == 0


def test_a_measured_step_is_announced_before_the_move_that_feels_it():
    results = run(Simulation(scenario="measured-step"), 45)
    assert {r.move: r.disturbances for r in results if r.disturbances} == {20: {"F_A": 2.1}, 40: {"F_A": 1.8275}}
    assert [r.measurement["disturbances"]["F_A"] for r in results] == [1.8275] * 20 + [2.1] * 20 + [1.8275] * 5
    assert [results[i].truth.optimal_objective for i in (19, 20, 40)] == approx([75.82, 71.997, 75.82], abs=1e-3)
    assert results[20].truth.gap == approx(max(71.997 - results[20].truth.objective, 0) / (75.82 + 65.685), abs=1e-4)


def test_an_unmeasured_step_leaves_no_trace_but_in_the_outputs():
    simulation = Simulation(scenario="unmeasured-step")
    before = simulation.definition()
    results = run(simulation, 22)
    assert not any(r.disturbances or r.patch or "disturbances" in r.measurement for r in results)
    assert simulation.definition() == before
    assert results[19].truth.outputs["X_A"] < 0.11 < results[20].truth.outputs["X_A"]


@pytest.mark.parametrize(
    ("scenario", "patch"),
    [
        ("price-change", {"parameters": {"price_P": 1300}}),
        ("limit-change", {"constraints": {"byproduct": {"expression": "X_G <= 0.07"}}}),
        ("bound-change", {"inputs": {"F_B": {"lower": 5.2}}}),
    ],
)
def test_a_patch_makes_the_old_optimum_wrong(scenario, patch):
    results = run(Simulation(scenario=scenario), 22, OPTIMUM)
    assert {r.move: r.patch for r in results if r.patch} == {20: patch}
    before, after = results[19].truth, results[20].truth
    assert before.gap < 1e-4
    assert abs(after.optimal_objective - after.objective) > 0.06 * 141.5


def test_the_reaction_decays_by_fifteen_percent_over_two_hundred_moves():
    conditions = SCENARIOS["decay"].conditions
    assert [conditions(move).activity for move in (0, 20, 120, 220)] == approx([1, 1, 0.925, 0.85])


def test_wild_readings_replace_one_output_of_an_otherwise_equal_run():
    clean, spoilt = (run(Simulation(scenario=name, seed=3), 1000) for name in ("unchanged", "wild-readings"))
    noise = Simulation().plant.noise
    for a, b in zip(clean, spoilt, strict=True):
        errors = [
            abs(a.measurement["outputs"][name] - b.measurement["outputs"][name]) / sd for name, sd in noise.items()
        ]
        assert sorted(errors)[:2] == [0, 0]
        assert max(errors) > 19.99 if b.truth.wild else max(errors) == 0
    assert 30 < sum(r.truth.wild for r in spoilt) < 70


@pytest.mark.parametrize(
    ("plant", "inputs", "message"),
    [
        ("williams-otto", {"F_B": 5}, "F_B, T_r"),
        ("williams-otto", {"F_B": 5, "T_r": 500}, "T_r: Keep it between 70 and 100"),
        ("williams-otto", {"F_B": float("nan"), "T_r": 80}, "F_B: Keep it"),
        ("williams-otto", {"F_B": [5], "T_r": 80}, "F_B: Give one number"),
        ("photobioreactor", {"I": [200] * 5, "F_N": [1] * 6}, "I: Give a list of 6"),
    ],
)
def test_bad_inputs_are_refused_and_cost_no_move(plant, inputs, message):
    simulation = Simulation(plant)
    with pytest.raises(InputError, match=message):
        simulation.move(inputs)
    assert simulation.moves_made == 0


def test_wrong_choices_are_explained():
    with pytest.raises(ChoiceError, match="Did you mean 'williams-otto'"):
        Simulation("william-oto")
    with pytest.raises(ChoiceError, match="Did you mean 'decay'"):
        Simulation(scenario="decays")
    with pytest.raises(ChoiceError, match="runs on williams-otto"):
        Simulation("quadratic", scenario="decay")
