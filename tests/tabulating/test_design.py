import csv
import io
import json

import numpy as np
from scipy.stats.qmc import discrepancy

from tests.support.commands import rto

BOILERS = {
    "id": "boilers",
    "inputs": {"steam": {"lower": [15, 15, 20], "upper": [70, 60, 70], "size": 3}},
    "outputs": {"fuel": {"size": 3}},
    "objective": {"minimize": "sum(fuel)"},
    "model": {"kind": "table"},
}


def cases(tmp_path, *options, **changes):
    (tmp_path / "plant.json").write_text(json.dumps(BOILERS | changes))
    done = rto("tabulate", tmp_path / "plant.json", "-o", "-", *options)
    assert done.exit_code == 0, done.output
    header, *rows = csv.reader(io.StringIO(done.stdout))
    return header, np.array([[float(cell) for cell in row if cell] for row in rows])


def test_the_cases_fill_the_bounds_more_evenly_than_chance_and_begin_with_the_start(tmp_path):
    header, table = cases(tmp_path, start={"steam": [40, 50, 60]})
    assert header == [f"{name}[{index}]" for name in ("steam", "fuel") for index in range(3)]
    assert table.shape == (90, 3) and table[0].tolist() == [40, 50, 60]
    by_chance = [discrepancy(np.random.default_rng(seed).random((90, 3))) for seed in range(10)]
    assert discrepancy((table - [15, 15, 20]) / [55, 45, 50]) < min(by_chance)


def test_they_meet_the_constraints_on_inputs_at_each_cases_own_disturbances(tmp_path):
    constraints = {
        "header": {"expression": "sum(steam) == demand"},
        "order": {"expression": "steam[0] <= steam[1]"},
        "learned": {"expression": "fuel <= 1"},
    }
    disturbances = {"demand": {"nominal": 140, "lower": 100, "upper": 180}}
    parameters = {"fouling": {"value": 1, "sd": 0.5, "lower": 0}}
    _, table = cases(tmp_path, "-n", 50, constraints=constraints, disturbances=disturbances, parameters=parameters)
    steam, demand, fouling = table[:, :3], table[:, 3], table[:, 4]
    assert len(table) == 50 and np.allclose(steam.sum(axis=1), demand, rtol=1e-9)
    assert (steam[:, 0] <= steam[:, 1] + 1e-9).all() and (steam >= [15, 15, 20]).all() and (steam <= [70, 60, 70]).all()
    assert 70 < np.ptp(demand) <= 80 and 0 <= fouling.min() < 0.3 and 2.2 < fouling.max() <= 2.5


def test_names_and_units_are_the_simulators_and_no_heading_is_a_formula(tmp_path):
    model = {"kind": "table", "variables": {"steam": {"name": ["=A", "B", "C"], "scale": 0.001}}}
    header, table = cases(tmp_path, model=model)
    assert header[:3] == ["'=A", "B", "C"] and table.min() >= 15_000


def test_a_file_that_may_hold_results_is_not_replaced_unasked(tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(BOILERS))
    (tmp_path / "cases.csv").write_text("results")
    assert "--force" in rto("tabulate", tmp_path / "plant.json").stderr
    assert (tmp_path / "cases.csv").read_text() == "results"
    assert "Wrote 90 cases" in rto("tabulate", tmp_path / "plant.json", "--force").stdout
