from types import SimpleNamespace

import pytest
from pytest import approx

from app.benchmark.classical import ClassicalAdaptation
from app.benchmark.records import BenchmarkError
from plant_sim.catalog import get_plant


def noise_free_run(name, gain, moves):
    plant = get_plant(name)
    optimiser, proposals = ClassicalAdaptation(plant.definition(), [], gain), []
    for _ in range(moves):
        proposals.append(optimiser.propose())
        measurement = {"inputs": proposals[-1].inputs, "outputs": plant.outputs(proposals[-1].inputs)}
        optimiser.observe(SimpleNamespace(measurement=measurement, patch=None, disturbances=None))
    return proposals


def test_each_iteration_costs_a_probe_for_each_input():
    proposals = noise_free_run("quadratic", 0.5, 7)
    assert [proposal.probe for proposal in proposals] == [False, True, True, False, True, True, False]
    assert proposals[1].inputs == approx({"u1": 1.2, "u2": -0.1})
    assert proposals[2].inputs == approx({"u1": 1.1, "u2": 0.0})


def test_with_no_noise_it_ends_on_the_limit_at_a_stationary_point():
    plant = get_plant("quadratic")
    end = plant.evaluate(noise_free_run("quadratic", 0.5, 121)[-1].inputs)
    assert end.constraints["limit"] == approx(0, abs=1e-4)
    # It is stationary for the slopes that it measures: a forward difference of 0.1 adds 0.1 to a square's slope.
    u1, u2 = end.inputs.values()
    multiplier = 2 * u1 + u2 + 0.1
    assert (2 * u2 + u1 + 0.1) + multiplier * (2 * u2 + 2 + 0.1) == approx(0, abs=1e-3)


def test_a_higher_gain_adapts_sooner():
    plant = get_plant("quadratic")
    low, high = (plant.evaluate(noise_free_run("quadratic", gain, 10)[-1].inputs).cost for gain in (0.2, 0.8))
    assert high < low - 0.2


def test_probes_turn_back_at_an_upper_bound():
    proposals = noise_free_run("williams-otto", 0.01, 6)
    assert [proposal.inputs["T_r"] for proposal in proposals[3:]] == approx([100, 100, 99.25])


def test_it_needs_a_model():
    with pytest.raises(BenchmarkError, match="needs a model"):
        noise_free_run("photobioreactor-model-free", 0.5, 1)
