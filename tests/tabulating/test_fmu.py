import csv
import json
import math

import numpy as np
import psutil
import pytest

from tests.support.commands import rto
from tests.support.fmus import VAT, needs_compiler, python_fmu, tank_fmu, tank_library, vat_fmu

TANK = {
    "id": "tank",
    "inputs": {"feed": {"lower": 1, "upper": 3, "unit": "kg/s"}, "w": {"lower": 0.5, "upper": 1, "size": 2}},
    "outputs": {"level": {}, "colour": {}},
    "objective": {"maximize": "level"},
    "model": {"kind": "table", "file": "cases.csv"},
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return tank_library(tmp_path_factory.mktemp("tank"))


def tabulate(folder, document, fmu, *options):
    (folder / "plant.json").write_text(json.dumps(document))
    done = rto("tabulate", folder / "plant.json", "--fmu", fmu, "--jobs", 1, *options)
    cases = folder / "cases.csv"
    return done, list(csv.DictReader(cases.read_text().splitlines())) if cases.exists() else None


@needs_compiler
@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
@pytest.mark.parametrize("version", [2, 3])
def test_each_kind_of_fmu_runs_to_steady_state(library, tmp_path, version, kind):
    done, rows = tabulate(tmp_path, TANK, tank_fmu(library, version, kind), "-n", 8, "--window", 10, "--step", 1)
    assert done.exit_code == 0 and "colour is left out" in done.stderr, done.output
    assert [row["solver status"] for row in rows] == ["ok"] * 8
    for row in rows:
        gain = float(row["w[0]"]) + float(row["w[1]"])
        assert float(row["level"]) == pytest.approx(gain * float(row["feed (kg/s)"]), rel=1e-5)
    assert "The table has 8 cases." in rto("check", tmp_path / "plant.json").stdout


@needs_compiler
@pytest.mark.parametrize(("version", "kind", "batch"), [(2, "ModelExchange", "5,10,15"), (3, "CoSimulation", "30 s")])
def test_a_batch_has_a_value_for_each_stage(library, tmp_path, version, kind, batch):
    document = TANK | {"inputs": {"feed": {"lower": 1, "upper": 3, "size": 3}}, "outputs": {"level": {"size": 3}}}
    document["objective"] = {"maximize": "level[-1]"}
    done, rows = tabulate(tmp_path, document, tank_fmu(library, version, kind), "-n", 3, "--batch", batch)
    assert done.exit_code == 0 and len(rows) == 3, done.output
    for row in rows:
        level = 0.0
        for stage, duration in enumerate((5, 10, 15) if "," in batch else (10, 10, 10)):
            feed = float(row[f"feed[{stage}]"])
            level = feed + (level - feed) * math.exp(-duration / 10)
            assert float(row[f"level[{stage}]"]) == pytest.approx(level, rel=1e-4)


TROUBLE = """
        kind = round(v["kind"])
        if kind == 1: raise RuntimeError("no convergence")
        if kind == 2: os._exit(3)
        if kind == 3: time.sleep(600)
        v["y"] = {4: math.sin(t), 5: math.nan, 6: 100 + 0.001 * t}.get(kind, 7.0)
        if kind == 7: v["kind"] = 7.25
"""


@pytest.mark.slow
def test_a_case_that_fails_crashes_hangs_or_never_settles_is_recorded_and_the_rest_go_on(tmp_path):
    fmu = python_fmu(tmp_path, "trouble", {"kind": 0.0, "y": 0.0}, TROUBLE)
    document = TANK | {"inputs": {"kind": {"lower": 0, "upper": 8, "resolution": 1}}, "outputs": {"y": {}}}
    document["objective"] = {"minimize": "y"}
    before = set(psutil.Process().children())
    done, rows = tabulate(tmp_path, document, fmu, "--time-limit", 3, "--window", 10, "--step", 2)
    assert done.exit_code == 0 and "9 cases, of which 7 failed" in done.stdout, done.output
    by_kind = {int(row["kind"]): row for row in rows}
    reasons = {1: "failed: ", 2: "crashed", 3: "more than 3 s", 4: "settle", 5: "finite", 6: "settle", 7: "overwrote"}
    for kind, reason in reasons.items():
        assert reason in by_kind[kind]["solver status"] and by_kind[kind]["y"] == ""
    assert np.array([by_kind[0]["y"], by_kind[8]["y"]], dtype=float).tolist() == [7, 7]
    assert [child for child in set(psutil.Process().children()) - before if "spawn_main" in str(child.cmdline())] == []


@needs_compiler
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inputs": {"fead": {"lower": 1, "upper": 3}}}, "no variable 'fead'. Did you mean 'feed'?"),
        ({"inputs": {"feed": {"lower": 1, "upper": 3, "unit": "t/h"}}}, "in kg/s, and the definition in t/h"),
        ({"inputs": {"feed": {"lower": 1, "upper": 3, "size": 3}}}, "Give --batch"),
        ({"outputs": {"height": {}}, "objective": {"maximize": "height"}}, "none of the outputs"),
    ],
)
def test_a_wrong_mapping_is_refused_before_anything_runs(library, tmp_path, changes, message):
    done, rows = tabulate(tmp_path, TANK | changes, tank_fmu(library, 2, "CoSimulation"))
    assert (done.exit_code, rows) == (1, None) and message in done.stderr


@needs_compiler
def test_a_file_that_cannot_run_here_says_why(library, tmp_path):
    (tmp_path / "text.fmu").write_text("model tank end tank;")
    for fmu, message in (
        (tank_fmu(library, 2, "CoSimulation", "win64"), "is built for win64"),
        (tmp_path / "text.fmu", "is no FMU"),
        (tmp_path / "absent.fmu", "No such file"),
    ):
        done, rows = tabulate(tmp_path, TANK, fmu)
        assert (done.exit_code, rows) == (1, None) and message in done.stderr


@needs_compiler
def test_a_matrix_is_set_as_a_vector(library, tmp_path):
    fmu = tank_fmu(library, 3, "CoSimulation", dimensions='<Dimension start="2"/><Dimension start="1"/>')
    done, rows = tabulate(tmp_path, TANK, fmu, "-n", 3, "--window", 50, "--step", 5)
    assert [row["solver status"] for row in rows] == ["ok"] * 3, done.output


@pytest.fixture(scope="module")
def vat(tmp_path_factory):
    return tank_library(tmp_path_factory.mktemp("vat"), VAT)


def vat_plant(outputs=None, variables=None, upper=3, **parameters):
    outputs = outputs or {"level": {"unit": "Nm"}}
    return {
        "id": "vat",
        "inputs": {"feed": {"lower": 1, "upper": upper}},
        "outputs": outputs,
        "parameters": parameters,
        "objective": {"maximize": next(iter(outputs))},
        "start": {"feed": 2},
        "model": {"kind": "table", "file": "cases.csv", "variables": variables or {}},
    }


@needs_compiler
def test_constants_are_sent_one_input_feeds_two_variables_and_declared_ends_are_warned_of(vat, tmp_path):
    document = vat_plant(variables={"feed": ["feed", "side"], "tau": "lag"}, upper=6, gain=3, tau=0.5, price=80)
    done, rows = tabulate(tmp_path, document, vat_fmu(vat, separator="\\"), "-n", 6)

    assert [float(row["level (Nm)"]) for row in rows] == pytest.approx([300 + 6 * float(row["feed"]) for row in rows])
    assert "'gain' too" in done.stderr and "'feed' is above 4, the max" in done.stderr
    assert rto("check", tmp_path / "plant.json").exit_code == 0


@needs_compiler
def test_a_drift_that_is_too_slow_to_see_die_away_is_no_steady_state(vat, tmp_path):
    options = ("-n", 3, "--window", 1, "--step", 0.25)
    done, rows = tabulate(tmp_path, vat_plant(lag=20_000), vat_fmu(vat), *options)
    assert rows is None and "did not settle" in done.stderr and "--window" in done.stderr


@needs_compiler
@pytest.mark.parametrize(
    ("made", "options", "fed"),
    [
        ({"time_unit": "h"}, ("--batch", "8h"), 16),
        ({}, ("--batch", "8h", "--time-unit", "min"), 960),
        ({"experiment": 'stepSize="60"'}, ("--batch", "170s"), 340),
    ],
)
def test_a_batch_lasts_as_long_as_was_asked(vat, tmp_path, made, options, fed):
    _, rows = tabulate(tmp_path, vat_plant({"fed": {}}), vat_fmu(vat, **made), "-n", 3, *options)
    assert float(rows[0]["fed"]) == pytest.approx(fed)


@needs_compiler
def test_an_error_fails_its_own_case_alone_and_in_the_fmus_own_words(vat, tmp_path):
    _, rows = tabulate(tmp_path, vat_plant(overflow=2), vat_fmu(vat), "-n", 8)

    assert [row["solver status"] == "ok" for row in rows] == [float(row["feed"]) <= 2 for row in rows]
    assert "failed: the FMU said: overflow at feed 2" in [row["solver status"] for row in rows]


@needs_compiler
@pytest.mark.parametrize(
    ("document", "made", "options", "message"),
    [
        (vat_plant({"fed": {"unit": "%"}}), {}, (), "scale: 100"),
        (vat_plant(), {"steps": "false", "experiment": 'stepSize="60"'}, ("--batch", "170s"), "only steps of 60 s"),
        (vat_plant(), {"time_unit": "m"}, (), "Give --time-unit"),
        (vat_plant(variables={"feed": "twice"}), {}, (), "works out 'twice' itself"),
    ],
)
def test_what_would_give_a_wrong_table_is_refused_at_once(vat, tmp_path, document, made, options, message):
    done, rows = tabulate(tmp_path, document, vat_fmu(vat, **made), *options)
    assert rows is None and message in done.stderr


@needs_compiler
def test_a_program_that_does_not_load_is_named_as_the_cause(tmp_path):
    (tmp_path / "broken.so").write_text("no program")
    done, _ = tabulate(tmp_path, vat_plant(), vat_fmu(tmp_path / "broken.so"))
    assert "cannot run here" in done.stderr and "names and units" not in done.stderr
