import importlib.util
import json

import pytest
from typer.testing import CliRunner

from app.cli.main import build_app


@pytest.fixture
def benchmark(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build_app(), ["benchmark", *line.split()], catch_exceptions=False)


@pytest.fixture
def results(tmp_path):
    return tmp_path / "benchmark-results"


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_with_no_plant_it_scores_the_five_with_targets(benchmark, results):
    result = benchmark("--runs 1 --moves 2 --jobs 1 --check")
    assert result.exit_code == 1  # two moves are too few
    assert "MISSED" in result.output
    rows = load(results / "run.json")["tables"][0]["rows"]
    assert [row["final gap"]["target"] for row in rows] == [0.02, 0.01, 0.015, 0.05, 0.05]
    assert len(list(results.glob("run-*.png"))) == 5


def test_pass_marks_are_shown_only_with_check_but_always_saved(benchmark, results):
    for flag, is_checked in (("", False), ("--check", True)):
        result = benchmark(f"risk quadratic --runs 1 -j 1 {flag}")
        for text in (result.output, (results / "risk.md").read_text(encoding="utf-8")):
            assert "violations" in text
            assert [mark in text for mark in ("<= 1.5%", "Violations may be")] == [is_checked] * 2
        assert load(results / "risk.json")["tables"][0]["rows"][0]["violations"]["target"] == 0.015


def test_a_missed_mark_fails_only_with_check(benchmark):
    plain, checked = (benchmark(f"quadratic --runs 1 --moves 2 -j 1 {flag}") for flag in ("", "--check"))
    assert (plain.exit_code, checked.exit_code) == (0, 1)
    assert "missed" not in plain.output.lower()
    assert "Pass marks missed" in checked.output


def test_a_plant_a_preset_and_overrides_reach_the_optimiser(benchmark, results):
    line = "quadratic --preset paper --set radius=0.011 --set solver=slsqp --set starts=2 --runs 2 --moves 3 -j 1"
    assert benchmark(line).exit_code == 0
    runs = [load(results / entry["file"]) for entry in load(results / "run.json")["runs"]]
    assert [len(run["moves"]) for run in runs] == [3, 3]
    assert runs[0]["moves"][0]["decision"]["trust_region"]["radius"] == 0.011
    assert "2 of 2 runs were read from earlier results" in benchmark(line).output


@pytest.mark.slow
def test_the_papers_studies_each_give_a_table_and_a_figure(benchmark, results):
    assert benchmark("paper --runs 1 --moves 2 -j 1").exit_code == 0
    assert [len(table["rows"]) for table in load(results / "paper.json")["tables"]] == [3, 3, 5, 2, 3, 3]
    assert len(list(results.glob("paper-*.png"))) == 6


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("headline --runs 1 --moves 2 -j 1", "headline.png"),
        ("scenarios limit-change --runs 1 -j 1", "moves to feasible and within 3%"),
        ("changing two-low-readings --runs 1 -j 1", "gain kept"),
        ("long-run --moves 5", "failed solves"),
        ("large --moves 2", "median step"),
    ],
)
def test_a_suite_runs(benchmark, line, text):
    result = benchmark(line)
    assert (result.exit_code, text in result.output) == (0, True), result.output
    assert "a solve failed" not in result.output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("william-oto", "Did you mean 'williams-otto'?"),
        ("quadratic --set rsk=0.1", "Did you mean 'risk'?"),
        ("quadratic --set risk=2", "tuning.risk"),
        ("quadratic --set risk", "OPTION=VALUE"),
        ("quadratic --gain 0.5", "Add --method classical"),
        ("quadratic --method classical --preset paper", "A baseline takes no"),
        ("--jobs 1 paper", "Put the command first"),
        ("paper noize", "Did you mean 'noise'?"),
        ("changing fowling", "Did you mean 'fouling'?"),
        ("risk --set risk=0.1", "sets the risk itself"),
    ],
)
def test_a_wrong_request_is_explained(benchmark, line, message):
    result = benchmark(line)
    assert result.exit_code != 0
    assert message in result.output


@pytest.mark.skipif(importlib.util.find_spec("optuna") is not None, reason="Optuna is installed")
def test_the_comparison_says_which_extra_it_needs(benchmark):
    assert ".[compare]" in benchmark("speed --moves 2").output
