import json
import re

import numpy as np
import pytest

from app.cli.pages.parts import as_lines
from app.cli.pages.rehearsal import rehearsal_sections
from app.optimizer.step import step
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from app.plant.statement import Statement
from app.rehearsal.plants import DrawnPlant
from app.rehearsal.stage import Stage
from app.rehearsal.summary import summarize
from app.rehearsal.trial import Trial
from plant_sim.catalog import get_plant
from tests.support.boilers import house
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


def test_it_gives_the_start_the_setpoint_and_the_year(tmp_path):
    changes = {"objective": {"unit": "EUR/min"}, "constraints": {"capacity": {"expression": "a + b <= 1"}}}
    done = rehearse(tmp_path, "--json", "--runs", 3, "--moves", 6, "--hours", 100, "-o", tmp_path / "p.html", **changes)
    found = json.loads(done.stdout)
    a, b = found["setpoint"].values()
    assert (found["direction"], found["at_start"]) == ("minimize", pytest.approx(0.3**2 + 0.7**2))
    assert b["start"] == 0.2 and 0.4 < b["low"] <= b["likely"] <= b["high"] and a["likely"] + b["likely"] <= 1 + 1e-9
    assert found["year"]["gain"]["median"] == pytest.approx(6000 * found["gain"]["median"])
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert re.search(r"to fall by 0\.\d+ EUR/min, from 0\.58 at the start to", page)
    assert re.search(r"In a year of 100 running hours, the gain is [\d,]+ EUR \(", page)


def page_of(document, excess=(), setpoints=((0.5, 0.5),)):
    """With made-up runs, each of which gains 2 in one move."""
    excess = np.array([np.zeros(len(excess)), excess, excess, excess])
    trials = [
        Trial(np.array([0.0, 2, 2, 2]), excess, np.ones(excess.shape[1]), 0.0, np.array(end)) for end in setpoints
    ]
    found = summarize(Stage.of(document), trials, {})
    return re.sub(" +", " ", "\n".join(as_lines(list(rehearsal_sections(found)))))


def unlimited(**changes):
    return merge_patch(BOWL, {"constraints": None} | changes)


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        ("t/d", "8,000 running hours, the gain is 670 t "),
        ("kW", "16,000 kWh"),
        ("g/L", "cannot be given, as the objective is not known to be a rate: its unit, g/L,"),
        (None, "cannot be given, as the objective is not known to be a rate: it has no unit"),
    ],
)
def test_only_a_rate_has_a_gain_in_a_year(unit, words):
    assert words in page_of(unlimited(objective={"unit": unit}))


@pytest.mark.parametrize(
    ("limit", "excess", "words"),
    [
        ({"expression": "load >= 0.995"}, [0.031], "0.031 kg/kg below"),
        ({"expression": "0.995 >= load"}, [0.031], "0.031 kg/kg above"),
        ({"expression": "0.1 <= load <= 1"}, [0.02, -1], "0.02 kg/kg below"),
        ({"expression": "1 >= load >= 0.1"}, [-1, 0.02], "0.02 kg/kg above"),
        ({"expression": "a >= load * cost"}, [0.5], "% 0.5 above"),
        ({"expression": "100 * load <= 90", "unit": "wt%"}, [3], "3 wt% above"),
        ({"expression": "load <= 1"}, [-1], "0% never"),
    ],
)
def test_a_miss_is_in_the_limits_own_unit(limit, excess, words):
    document = merge_patch(BOWL, {"outputs": {"load": {"unit": "kg/kg"}}, "constraints": {"capacity": limit}})
    assert words in page_of(document, excess)


def test_only_what_is_not_stated_is_listed_as_a_default():
    stated = {
        "inputs": {"a": {"max_move": 0.1}, "b": {"max_move": 0.1}},
        "outputs": {"cost": {"noise": 0.01, "delay": "10 min"}, "load": {"noise": 0.01, "lab": True}},
        "tuning": {"risk": 0.015},
        "steady_state": {"window": "20 min", "settling_time": "30 min"},
    }
    bare, full = page_of(BOWL, [-1]), page_of(merge_patch(BOWL, stated), [-1])
    for words in ("noise of cost, load", "max_move of a, b", "tuning.risk 0.015", "default settling_time and window"):
        assert words in bare and words not in full
    assert all(words in full for words in ("The model's error", "A move takes 60 min", "--lab-every 8 h"))


def test_the_likely_setpoint_is_one_runs_own_and_tells_a_stop_from_a_load():
    ends = [[60, 60, 0, 0], [58, 62, 0, 0], [0, 60, 60, 0], [62, 58, 0, 0]]
    document = house(start={"steam": [40, 40, 40, 0]})
    page = page_of(document, -np.ones(len(Statement(parse_definition(document)).rows) - 1), ends)
    assert re.search(r"steam\[0\].* 40 60 stopped in 25%, else 58 to 62\n", page)
    assert re.search(r"steam\[2\].* 40 stopped stopped in 75%, else 60\n", page)
    assert re.search(r"steam\[3\].* stopped stopped stopped\n", page)


def test_a_lab_has_results_only_at_its_own_pace(tmp_path, monkeypatch):
    seen = []

    def recording_step(definition, state, measurements, *rest):
        seen[:] = [each.outputs["load"] is not None for each in measurements]
        return step(definition, state, measurements, *rest)

    monkeypatch.setattr("app.rehearsal.trial.step", recording_step)
    lab = {"outputs": {"load": {"lab": True}}, "constraints": None, "objective": {"minimize": "cost + load"}}
    done = rehearse(tmp_path, "--json", "--runs", 2, "--moves", 5, "--lab-every", "2 h", **lab)
    assert seen == [True, False, False, True, False]
    assert "--lab-every" not in [item["setting"] for item in json.loads(done.stdout)["defaults"]]
    assert "--lab-every: Give a" in rehearse(tmp_path, "--lab-every", "often", **lab).stderr
