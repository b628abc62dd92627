"""A small seeded version of the benchmark, which fails if the default loses its safety or its speed of progress.

It runs on tuning seeds and plants, so that no change is ever made to suit those that are reported.
Every reason that these runs give is checked against its own numbers.
"""

import numpy as np
import pytest

from app.benchmark.loop import closed_loop
from app.benchmark.records import RunSpec
from app.benchmark.scores import final_gap, mean_gap, moves_to_reach, violations
from app.optimizer.records import Measurement
from app.optimizer.step import step
from app.plant.parsing import parse_definition
from plant_sim.catalog import get_plant
from plant_sim.family.members import TUNING
from tests.support.reasons import check_reasons


def runs_of(specs):
    specs = list(specs)
    runs = [list(closed_loop(spec)) for spec in specs]
    assert not [n for run in runs for move in run for n in move.decision.notices if n.kind == "solve_failed"]
    for spec, run in zip(specs, runs, strict=True):
        if not spec.scenario:
            check_reasons(spec, run)
    return runs, [move for run in runs for move in run]


@pytest.mark.parametrize(
    ("plant", "seeds", "moves", "slowest", "gap"),
    [
        ("quadratic", 15, 20, 8, 0.025),
        pytest.param("williams-otto", 15, 20, 6, 0.012, marks=pytest.mark.slow),
        pytest.param("photobioreactor", 3, 25, 12, 0.04, marks=pytest.mark.slow),
    ],
)
def test_the_default_is_safe_and_quick(plant, seeds, moves, slowest, gap):
    runs, everything = runs_of(RunSpec(plant, seed, moves=moves) for seed in range(200, 200 + seeds))
    # Wider than the full benchmark's targets, because the sample is small; the paper's algorithm is ten times over.
    assert violations(everything) <= 0.05
    assert sum(move.truth.gross for move in everything) <= 2
    assert max(map(moves_to_reach, runs)) <= slowest
    assert sum(map(final_gap, runs)) / seeds <= gap


@pytest.mark.slow
def test_the_default_is_safe_on_random_plants():
    runs, everything = runs_of(RunSpec(plant) for plant in TUNING[:10])
    assert violations(everything) <= 0.04
    assert sum(final_gap(run) <= 0.1 for run in runs) >= 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "share", "overshoot", "gap", "on_the_way"),
    [
        ("column", 0.03, 0.1, 0.08, 0.25),
        ("column-model-free", 0.07, 1.0, 0.12, 0.35),
        ("gas-lift", 0.0, 0.0, 0.12, 0.2),
        ("gas-lift-on-supply", 0.0, 0.0, 1.0, 1.1),
        ("chillers", 0.0, 0.0, 0.03, 0.2),
        ("blend", 0.03, 0.02, 0.06, 0.2),
    ],
)
def test_the_default_holds_on_hard_plants(plant, share, overshoot, gap, on_the_way):
    runs, everything = runs_of(RunSpec(plant, seed) for seed in range(200, 203))
    assert violations(everything) <= share
    assert max(move.truth.overshoot for move in everything) <= overshoot
    assert sum(map(final_gap, runs)) / 3 <= gap
    assert mean_gap(everything) <= on_the_way


def test_an_unmeasured_step_is_noticed_and_recovered():
    [run], _ = runs_of([RunSpec("williams-otto", 200, scenario="unmeasured-step", moves=32)])
    assert [n.kind for move in run[20:25] for n in move.decision.notices].count("plant_changed") == 1
    assert sum(not move.truth.feasible for move in run[20:]) <= 2
    assert moves_to_reach(run[20:]) <= 10


def test_a_decaying_catalyst_is_followed():
    [run], _ = runs_of([RunSpec("williams-otto", 200, scenario="decay", moves=120)])
    assert mean_gap(run[20:]) <= 0.03
    assert violations(run[20:]) <= 0.1


@pytest.mark.slow
def test_with_no_history_the_search_slides_along_a_limit_rather_than_settle_on_it():
    """From the start alone the reactor meets its by-product limit far from the optimum, with little spread along it."""
    plant = get_plant("williams-otto")
    definition = parse_definition(plant.definition())
    profits = []
    for seed in range(12):
        rng, measurements, state = np.random.default_rng(seed), [], {}
        for number in range(1, 25):
            decision, state = step(definition, state, measurements, 0)
            truth = plant.evaluate(decision.inputs)
            outputs = {name: rng.normal(truth.outputs[name], plant.noise[name]) for name in definition.outputs}
            errors = {name: 1.5 * rng.lognormal(0, 0.45) * plant.noise[name] for name in definition.outputs}
            measurements.append(Measurement(number, decision.inputs, outputs, standard_errors=errors))
        profits.append(plant.evaluate(decision.best.inputs).objective)
    assert min(profits) >= plant.optimum.objective - 0.03 * (
        plant.optimum.objective - plant.evaluate(plant.start).objective
    )
