from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from app.plant.compiled import compile_plant
from app.plant.parsing import parse_definition
from plant_sim.changing.members import Member
from plant_sim.changing.schedule import STOP_HOURS, draw_schedule
from plant_sim.changing.simulation import moments_of
from plant_sim.changing.traits import CHANGES, REPORTING, TRAITS, TUNING
from plant_sim.family.problems import local_optimum


def alone(change):
    return next(name for name in TUNING if TRAITS[name].changes == (change,))


def schedules(change):
    return [draw_schedule(np.random.default_rng(seed), [change]) for seed in range(20)]


@pytest.mark.parametrize("half", [TUNING, REPORTING])
def test_each_half_has_every_change_equally_often_alone_and_in_pairs(half):
    changes = [TRAITS[name].changes for name in half]
    assert Counter(change for some in changes for change in some) == dict.fromkeys(CHANGES, 6)
    assert Counter(map(len, changes)) == {1: 14, 2: 26}
    assert {(change,) for change in CHANGES} <= set(changes)


def test_measurements_come_at_uneven_times_with_a_few_long_gaps():
    gaps = np.array([np.diff(schedule.hours) for schedule in schedules("wander")])
    usual = np.median(gaps, axis=1, keepdims=True)
    assert gaps.shape[1] == 79 and 0.9 < usual.min() < 1.5 and 3 < usual.max() < 4.4
    assert 0.03 < np.mean(gaps > 1.5 * usual) < 0.1


def test_each_change_has_the_stated_size():
    assert all(0.18 < np.median(np.diff(s.drift)) < 0.85 for s in schedules("fouling"))
    assert all(s.drift[-1] > 2.5 * s.drift[40] for s in schedules("faster fouling"))
    assert {int((np.diff(s.drift) < 0).sum()) for s in schedules("cleaning")} == {1, 2}
    assert all(2.8 < np.ptp(s.drift) / 2 <= 6.01 for s in schedules("daily cycle"))
    assert 2 < np.std([s.drift for s in schedules("wander")]) < 5
    assert all(1 <= np.sqrt(np.mean(np.diff(s.disturbance) ** 2)) <= 3 for s in schedules("disturbance"))
    assert all(np.diff(s.hours)[s.restart - 1] > STOP_HOURS for s in schedules("stop"))
    for s in schedules("bad readings"):
        assert {(s.errors >= 8).sum(), (s.errors <= -8).sum()} <= {2, 3}


def test_the_price_moves_the_optimum():
    problem = Member(alone("price")).problem
    stale = [moment.cost(problem.unchanged.optimum) - moment.cost(moment.optimum) for moment in problem.moments]
    assert max(stale) > 0.03 * problem.unchanged.start_gap


@pytest.mark.parametrize("change", ["fouling", "price", "disturbance"])
def test_a_definition_compiles_and_its_units_keep_the_true_problem(change):
    plant = moments_of(alone(change))[50].plant
    compile_plant(parse_definition(plant.definition()))
    gain = plant.evaluate(plant.start).cost - plant.optimum.cost
    problem = Member(plant.name).problem
    assert gain / plant.noise["objective"] == approx(problem.moments[50].start_gap / problem.cost_noise)


@pytest.mark.slow
def test_at_every_moment_the_start_is_feasible_and_the_best_point_lies_on_a_limit():
    rng = np.random.default_rng(0)
    for name in TRAITS:
        plants = [moment.plant for moment in moments_of(name)]
        for plant in plants:
            start = plant.evaluate(plant.start)
            assert all(value < -4.9 * plant.constraint_noise[limit] for limit, value in start.constraints.items())
            assert start.cost - plant.optimum.cost > 10 * plant.noise["objective"]
            worst = max(value / plant.constraint_noise[limit] for limit, value in plant.optimum.constraints.items())
            assert worst == approx(0, abs=1e-3)
        for problem in (plant.problem for plant in plants[::8]):
            if (rival := local_optimum(problem, rng.random(len(problem.start)))) is not None:
                assert replace(problem, optimum=rival).start_gap < 1.001 * problem.start_gap, name


@pytest.mark.slow
def test_the_family_is_the_one_that_the_published_figures_were_measured_on():
    assert sum(moments_of(name)[-1].plant.problem.start_gap for name in TRAITS) == approx(87.266, abs=0.01)
