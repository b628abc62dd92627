"""Each suite must call a miss a miss, and a pass a pass."""

import json

import pytest
from pytest import approx

from app.benchmark.records import RunSpec
from app.benchmark.suites.family import family_tables
from app.benchmark.suites.long_run import long_run_tables
from app.benchmark.suites.plants import plant_table
from app.benchmark.suites.risk import risk_tables
from app.benchmark.suites.scenarios import scenario_table
from tests.support.scripted_runs import ScriptedRunner, move, run

BROKEN = move(0, broken=True)


def test_the_plant_table_marks_each_missed_target_in_every_format():
    table = plant_table("", {"quadratic": [run([0.5] * 10)]})
    assert [name for name, cell in table.rows[0].items() if "MISSED" in str(cell)] == [
        "moves, median",
        "moves, 95th",
        "final gap",
    ]
    assert "| 0.0% (<= 3%) | 0.0% (<= 0.5%) | never (<= 5) MISSED |" in table.markdown()
    row = json.loads(json.dumps(table.document(), allow_nan=False))["rows"][0]
    assert row["moves, median"] == {"value": None, "target": 5, "met": False}


def test_only_moves_before_the_gap_is_near_can_be_idle():
    places, gaps = [0.0, 0.001, 0.3, 0.3, 0.6, 0.6, 0.6], [0.9, 0.9, 0.5, 0.5, 0.01, 0.01, 0.01]
    moves = [move(g).model_copy(update={"inputs": {"u1": u, "u2": 0.0}}) for u, g in zip(places, gaps, strict=True)]
    assert plant_table("", {"quadratic": [run(moves)]}).rows[0]["idle"].value == 0.5


def test_the_default_presets_targets_do_not_judge_the_paper():
    assert plant_table("", {"quadratic": [run([0.5], RunSpec("quadratic", tuning={"preset": "paper"}))]}).misses == 0


@pytest.mark.parametrize(
    ("scenario", "moves", "medians", "misses"),
    [
        ("measured-step", [0] * 20 + [BROKEN, 0.04, 0.03] + [0] * 17 + [0.04, 0], [3, 2, 1], 1),
        ("measured-step", [0] * 20 + [0.5] * 20 + [0], [float("inf"), 1, 0], 1),
        ("unmeasured-step", [0] * 20 + [BROKEN, BROKEN, move(0.05, notice="plant_changed")], [2, 3, 2], 0),
        ("unmeasured-step", [0] * 20 + [move(0, notice="plant_changed"), 0], [float("inf"), 1, 0], 1),
        ("decay", [1] * 20 + [BROKEN] + [0.02] * 9, [0.018, 0.1], 1),
        ("unchanged", [0] * 199 + [move(0, notice="plant_changed")], [1, 0, 0], 1),
        ("price-change", [0] * 20 + [0.08, 0.04, 0.02], [3, 0], 0),
    ],
)
def test_scenario_measures(scenario, moves, medians, misses):
    table = scenario_table(ScriptedRunner(lambda spec: moves), [scenario], {}, runs=3)
    assert [row["median"].value for row in table.rows] == approx(medians)
    assert table.misses == misses


def test_wild_readings_are_judged_against_the_same_moves_of_a_clean_run():
    wild = [move(1, wild=True), move(1, notice="reading_flagged"), move(1, wild=True)] + [0.03] * 5
    clean = [1] * 3 + [0.01] * 5 + [0.5] * 8
    runner = ScriptedRunner(lambda spec: wild if spec.scenario == "wild-readings" else clean)
    table = scenario_table(runner, ["wild-readings"], {}, runs=2)
    assert [row["median"].value for row in table.rows] == approx([0.5, 0, 0.03, 3])
    assert table.misses == 1


@pytest.mark.parametrize(
    ("times", "gap_of", "misses"), [(1, lambda r: 0.3 - r, 0), (2, lambda r: 0.3 - r, 3), (1, lambda r: r, 2)]
)
def test_the_risk_dial_must_be_honest_and_buy_something(times, gap_of, misses):
    def moves(spec):
        risk = spec.tuning["risk"]
        return ([BROKEN] * round(100 * risk * times) + [gap_of(risk)] * 100)[:100]

    assert risk_tables(ScriptedRunner(moves), ["quadratic"], {}, runs=1)[0].misses == misses


@pytest.mark.parametrize(("stalled", "misses"), [(3, 0), (4, 1)])
def test_the_family_allows_three_stalled_runs_of_sixty(stalled, misses):
    names = [f"random-{60 + number}" for number in range(stalled)]
    summary, worst = family_tables(
        ScriptedRunner(lambda s: [0.11 if s.plant in names else 0.09]), {}, "reporting", None
    )
    assert summary.misses == misses
    assert [row["plant"] for row in worst.rows[:stalled]] == names


@pytest.mark.parametrize(
    ("last", "misses"), [(move(0), 0), (move(0, seconds=0.02), 1), (move(0, notice="solve_failed"), 1), (BROKEN, 1)]
)
def test_the_long_run_must_stay_flat_safe_and_free_of_errors(last, misses):
    assert long_run_tables(ScriptedRunner(lambda spec: [0, 0, 0, 0, last]), {}, None)[1].misses == misses
