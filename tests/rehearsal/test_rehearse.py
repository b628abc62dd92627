import json
import re

import numpy as np
import pytest

from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from app.rehearsal.plants import DrawnPlant
from plant_sim.catalog import get_plant
from tests.support.commands import rto
from tests.support.loops import BOWL


def rehearse(folder, *options, **changes):
    (folder / "plant.json").write_text(json.dumps(merge_patch(BOWL, changes)))
    return rto("rehearse", folder / "plant.json", "--jobs", 1, *options)


def test_the_range_holds_the_true_gain_and_a_lower_risk_is_tried_on_the_same_plants(tmp_path):
    found = json.loads(rehearse(tmp_path, "--json", "--runs", 10, "--moves", 7).stdout)
    true_gain = 0.61 - 0.125
    assert 0 < found["gain"]["low"] < true_gain < found["gain"]["high"] < 4 * true_gain
    assert found["seconds"]["median"] == 2400 * found["moves"]["median"]
    assert [item["risk"] for item in found["risks"]] == pytest.approx([0.003, 0.015, 0.075])
    assert found["risks"][1]["gain"] == found["gain"]["median"] and found["broken_share"] < 0.1


def test_it_warns_of_what_would_hurt_and_its_page_keeps_text_as_text(tmp_path):
    changes = {
        "inputs": {"a": {"max_move": 0.2}},
        "outputs": {"cost": {"noise": 5}, "colour": {}},
        "objective": {"name": "<b>cost</b>", "unit": "</script>"},
        "constraints": {"capacity": None, "low": {"expression": "a >= 0.3"}, "pale": {"expression": "colour <= 1"}},
    }
    done = rehearse(tmp_path, "--runs", 2, "--moves", 3, "-o", tmp_path / "page.html", **changes)
    warnings = " ".join(re.findall("Warning: (.*)", done.stdout))
    for expected in ("b has no max_move", "beyond the limit low", "larger than the gain", "pale is left out"):
        assert expected in warnings
    assert "a has no max_move" not in warnings
    body = (tmp_path / "page.html").read_text(encoding="utf-8").rpartition("</head>")[2]
    assert "&lt;b&gt;cost" in body and "<b>" not in body and body.count("</script>") == body.count("<script>") == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": None}, "needs one for cost, load"),
        ({"model": {"outputs": {"cost": None}}}, "needs one for cost."),
        ({"start": None}, "Give the usual operating point"),
    ],
)
def test_it_says_what_it_needs(tmp_path, changes, message):
    done = rehearse(tmp_path, **changes)
    assert done.exit_code == 1 and message in done.stderr


@pytest.mark.parametrize("name", ["williams-otto-feed", "column", "chillers", "photobioreactor"])
def test_drawn_plants_differ_repeat_by_seed_and_are_safe_at_the_start(name):
    definition = parse_definition(get_plant(name).definition())
    plants = [DrawnPlant(definition, seed) for seed in (0, 1, 2, 0)]
    rows = np.array([plant.rows_at(plant.place_of(plant.start)) for plant in plants])
    assert (rows[:, 1:] <= 0).all() and len(set(rows[:, 0])) == 3
    assert plants[0].measure(plants[0].start, 1) == plants[3].measure(plants[0].start, 1)


def test_a_plant_that_learns_from_transients_is_rehearsed_with_lags(tmp_path):
    timing = {"learn_from": "transients", "settling_time": "80 min"}
    done = rehearse(tmp_path, "--json", "--runs", 2, "--moves", 16, steady_state=timing)
    found = json.loads(done.stdout)
    assert found["gain"]["low"] > 0.1
    assert found["seconds"]["median"] == 600 * found["moves"]["median"]
    assert any("Each output lags each input" in sentence for sentence in found["assumptions"])
