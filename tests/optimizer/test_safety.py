"""A small seeded version of the benchmark, which fails if the default loses its safety or its speed of progress."""

import pytest

from app.benchmark.loop import closed_loop
from app.benchmark.records import RunSpec
from app.benchmark.scores import final_gap, mean_gap, moves_to_reach, violations
from plant_sim.family.members import REPORTING


def runs_of(specs):
    runs = [list(closed_loop(spec)) for spec in specs]
    assert not [n for run in runs for move in run for n in move.decision.notices if n.kind == "solve_failed"]
    return runs, [move for run in runs for move in run]


@pytest.mark.parametrize(
    ("plant", "seeds", "moves", "slowest", "gap"),
    [("quadratic", 15, 20, 8, 0.025), ("williams-otto", 15, 20, 6, 0.012), ("photobioreactor", 3, 25, 12, 0.04)],
)
def test_the_default_is_safe_and_quick(plant, seeds, moves, slowest, gap):
    runs, everything = runs_of(RunSpec(plant, seed, moves=moves) for seed in range(seeds))
    # Wider than the full benchmark's targets, because the sample is small; the paper's algorithm is ten times over.
    assert violations(everything) <= 0.05
    assert sum(move.truth.gross for move in everything) <= 2
    assert max(map(moves_to_reach, runs)) <= slowest
    assert sum(map(final_gap, runs)) / seeds <= gap


def test_the_default_is_safe_on_random_plants():
    runs, everything = runs_of(RunSpec(plant) for plant in REPORTING[:10])
    assert violations(everything) <= 0.04
    assert sum(final_gap(run) <= 0.1 for run in runs) >= 9


def test_an_unmeasured_step_is_noticed_and_recovered():
    [run], _ = runs_of([RunSpec("williams-otto", scenario="unmeasured-step", moves=32)])
    assert "plant_changed" in [n.kind for move in run[20:24] for n in move.decision.notices]
    assert moves_to_reach(run[20:]) <= 10


def test_a_decaying_catalyst_is_followed():
    [run], _ = runs_of([RunSpec("williams-otto", scenario="decay", moves=120)])
    assert mean_gap(run[20:]) <= 0.03
    assert violations(run[20:]) <= 0.1
