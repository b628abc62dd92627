"""Units, flags, marks and wild rows in a simulator's table, as `rto check` tells of them."""

import json

import numpy as np
import pytest

from app.plant.models.table.units import differ
from app.plant.parsing import parse_definition
from app.plant.table_findings import table_findings
from tests.support.commands import rto
from tests.support.reactor import ok

POINTS = np.random.default_rng(3).uniform([0, 0], [1, 1], (60, 2))
PLANT = {
    "id": "mill",
    "inputs": {name: {"lower": 0, "upper": 1} for name in "ab"},
    "outputs": {"power": {"unit": "MW"}, "grit": {}},
    "objective": {"minimize": "power"},
    "start": {"a": 0.5, "b": 0.5},
}


def sound(a, b):
    return f"{2000 + 9000 * a + 3000 * b * b:.1f},{5 + a - b:.4f}"


def checked(folder, heading="power,grit", cells=lambda case, a, b: sound(a, b), **variables):
    rows = [f"{a:.4f},{b:.4f},{cells(case, a, b)}" for case, (a, b) in enumerate(POINTS.round(4))]
    (folder / "cases.csv").write_text("\n".join([f"a,b,{heading}", *rows]))
    model = {"kind": "table", "file": "cases.csv", "variables": variables}
    (folder / "plant.json").write_text(json.dumps(PLANT | {"model": model}))
    return rto("check", folder / "plant.json")


def with_rows(function, **changes):
    rows = [{"a": a, "b": b, "power": a + b, "grit": float(function(a, b))} for a, b in POINTS.tolist()]
    return PLANT | {"model": {"kind": "table", "rows": rows}} | changes


@pytest.mark.parametrize(
    "heading", ["Drive (kW)", "drive_(kW)", "drive[hp]", "drive_kW", "Drive in kW", "P (mW)", "P (kJ/h)"]
)
def test_a_unit_that_differs_is_refused_however_the_column_is_named(tmp_path, heading):
    assert "and the definition in MW" in checked(tmp_path, f"{heading},grit", power=heading).stderr


@pytest.mark.parametrize("heading", ["Drive (MW)", "drive_MW", "power_min", "der(W)", "power (shaft)"])
def test_a_heading_with_the_same_unit_or_with_none_passes(tmp_path, heading):
    assert checked(tmp_path, f"{heading},grit", power=heading).exit_code == 0


def test_spellings_of_one_unit_do_not_differ():
    assert not any(
        differ(*pair) for pair in [("Nm", "N.m"), ("m/s", "m.s-1"), ("°C", "degC"), ("mol/mol", "1"), ("mw", "MW")]
    )
    assert all(differ(*pair) for pair in [("%", "1"), ("-", "ppm"), ("bar", "barg"), ("kg/h", "kg/s")])


@pytest.mark.parametrize(
    ("heading", "solved", "failed"),
    [
        ("has_error", "FALSE", "TRUE"),
        ("Is Converged?", "yes", "no"),
        ("not_converged", "0", "1"),
        ("ErrorCode", "0", "17"),
        ("Status", "'ok'", "'error'"),
    ],
)
def test_a_column_of_flags_is_used_and_named(tmp_path, heading, solved, failed):
    done = checked(
        tmp_path, f"power,grit,{heading}", lambda case, a, b: f"{sound(a, b)},{failed if case == 7 else solved}"
    )
    assert f"'{heading}' marks 1 case (line 9) as failed" in done.stderr and "of which 1 failed" in done.stdout


def test_flags_of_unknown_meaning_are_named(tmp_path):
    done = checked(tmp_path, "power,grit,chk", lambda case, a, b: f"{sound(a, b)},{case == 7}")
    assert done.exit_code == 0 and "'chk' was not used" in done.stderr


def test_a_mark_of_failure_is_one_in_every_column(tmp_path):
    done = checked(tmp_path, cells=lambda case, a, b: sound(a, b) if case % 15 else "-9999,-9999")
    assert "-9999 is taken as no result, in 4 cases" in done.stderr and "of which 4 failed" in done.stdout


@pytest.mark.parametrize("wild", [-300_000, 0, 40_000])
def test_a_wild_row_is_named_and_left_out(tmp_path, wild):
    done = checked(tmp_path, cells=lambda case, a, b: f"{wild},5" if case == 11 else sound(a, b))
    assert f"power is far from its neighbours in case 12 ({wild})" in done.stderr
    assert "or under 0.01% of its range" in next(line for line in done.stdout.splitlines() if "power:" in line)


@pytest.mark.parametrize(
    "steep",
    [
        lambda a, b: np.exp(9 * a + 4 * b),
        lambda a, b: np.logaddexp(0, 25 * (a - 0.8)),
        lambda a, b: a + 5 * (a > b + 0.5),
    ],
)
def test_the_cases_of_a_steep_output_are_not_taken_for_wild(steep):
    assert not any("neighbours" in each for each in table_findings(parse_definition(with_rows(steep))).warnings)


def test_an_output_that_never_changes_is_warned_of(tmp_path):
    assert "grit is 0 in every case" in checked(tmp_path, cells=lambda case, a, b: f"{a + b},0").stderr


def test_a_poor_fit_near_a_limit_is_told_on_creating_the_plant_and_first_in_a_rehearsal(server, plant_id, tmp_path):
    limit = {"constraints": {"fine": {"expression": "grit <= 1.05"}}, "id": plant_id}
    assert table_findings(parse_definition(with_rows(lambda a, b: a + b, **limit))).warnings == []
    document = with_rows(lambda a, b: a + b + 0.06 * np.sin(900 * a * b), **limit)
    (tmp_path / "plant.json").write_text(json.dumps(document))

    assert "near the limit fine" in rto("create", tmp_path / "plant.json", "--url", server.url).stderr
    assert (
        "near the limit fine"
        in ok(server.client.post("/v1/plants", json=document | {"id": f"{plant_id}-2"}), 201)["warnings"][0]
    )
    rehearsed = rto("rehearse", tmp_path / "plant.json", "--runs", 5, "--moves", 3, "--json")
    assert "near the limit fine" in json.loads(rehearsed.stdout)["warnings"][0]
