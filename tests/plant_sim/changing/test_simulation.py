import numpy as np
import pytest
from pytest import approx

from plant_sim.catalog import ChoiceError
from plant_sim.changing.simulation import ChangingSimulation
from plant_sim.changing.traits import TRAITS, TUNING


def simulation_with(change, seed=0):
    return ChangingSimulation(next(name for name in TUNING if TRAITS[name].changes == (change,)), seed)


def held_at_start(simulation):
    return [simulation.move(simulation.plant.start) for _ in range(simulation.moves)]


def errors(simulation, output):
    results = held_at_start(simulation)
    misread = [result.measurement["outputs"][output] - result.truth.outputs[output] for result in results]
    return np.array(misread) / simulation.plant.noise[output]


def test_a_run_depends_on_its_seed_alone():
    first, again, other = (held_at_start(simulation_with("wander", seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_setpoint_is_scored_at_the_moment_that_answers_it():
    simulation = simulation_with("fouling")
    assert simulation.move(simulation.plant.start).moment.gain == 0
    best = simulation.plant.optimum.inputs
    in_time, stale = simulation.move(best), simulation.move(best)
    assert in_time.truth.feasible and in_time.truth.gap == approx(0)
    assert not stale.truth.feasible and -3 < min(stale.moment.margins.values()) < -0.1
    assert stale.moment.gain == stale.moment.possible_gain  # breaking a limit earns nothing


def test_a_lab_result_comes_late_with_the_time_and_inputs_of_its_draw():
    simulation = simulation_with("late lab")
    rng, space = np.random.default_rng(0), simulation.plant.space
    results = [simulation.move(space.point(rng.random(len(space)))) for _ in range(simulation.moves)]
    by_time, draws = {result.measurement["time"]: result for result in results}, []
    arrivals = [(result, late) for result in results for late in result.late]
    for result, late in arrivals:
        draw = by_time[late["time"]]
        [name] = (name for name, value in late["outputs"].items() if value is not None)
        assert result.move - draw.move in (1, 2) and late["inputs"] == draw.measurement["inputs"]
        assert late["outputs"][name] == approx(draw.truth.outputs[name], abs=5 * simulation.plant.noise[name])
        assert draw.measurement["outputs"][name] is None
        draws.append(draw.move)
    assert set(np.diff(draws)) == {3, 4, 5}


def test_after_a_stop_the_plant_is_at_its_start_and_the_setpoint_is_not_scored():
    simulation = simulation_with("stop")
    results = [simulation.move(simulation.plant.optimum.inputs) for _ in range(simulation.moves)]
    [restart] = (result for result in results if not result.moment.is_scored)
    assert restart.measurement["inputs"] == simulation.plant.start


def test_a_price_is_told_in_advance_and_a_disturbance_only_when_measured():
    simulation = simulation_with("price")
    for _ in range(5):
        assert simulation.move(simulation.plant.start).patch == {"parameters": simulation.definition()["parameters"]}
    results = held_at_start(simulation_with("disturbance"))
    assert not any(result.disturbances or result.patch for result in results)
    assert len({result.measurement["disturbances"]["load"] for result in results}) == len(results)


def test_heavy_tails_give_far_readings_and_a_narrow_core():
    sizes = np.abs([errors(simulation_with("heavy tails", seed), "objective") for seed in range(10)])
    assert sizes.max() > 5 and np.median(sizes) < 0.55


def test_the_named_scenarios():
    fouling, cycle = (held_at_start(ChangingSimulation(name)) for name in ("fouling", "day-and-night"))
    assert [len(fouling) + 1, len(cycle) + 1, cycle[-1].moment.hours] == [55, 80, 158]
    assert fouling[-1].truth.outputs["dp"] == approx(0.0115 * 81 * (1 + 0.25 * 54 / 55) * 1.02)
    assert cycle[2].truth.outputs["imp"] / cycle[11].truth.outputs["imp"] == approx(1.05, abs=0.002)
    assert (np.flatnonzero(errors(ChangingSimulation("two-low-readings"), "imp") < -10) + 1).tolist() == [10, 11]
    results = held_at_start(ChangingSimulation("two-low-readings"))
    assert [result.move for result in results if result.disturbances] == [11, 23, 35]
    assert results[11].measurement["disturbances"] == results[10].disturbances


def test_a_wrong_name_and_a_move_too_many_are_refused():
    with pytest.raises(ChoiceError, match="Did you mean 'fouling'"):
        ChangingSimulation("fowling")
    simulation = ChangingSimulation("fouling")
    held_at_start(simulation)
    with pytest.raises(ChoiceError, match="ends after 54 moves"):
        simulation.move(simulation.plant.start)
