"""The simulator's definitions, as the optimiser reads them."""

import numpy as np
import pytest
from pytest import approx

from app.benchmark.definitions import definition_for
from app.benchmark.records import RunSpec
from app.plant.checking import check_definition
from app.plant.compiled import compile_plant
from app.plant.files import read_definition
from app.plant.parsing import parse_definition
from plant_sim.catalog import NAMED_PLANTS, WRITTEN_PLANTS, get_plant
from plant_sim.family.members import LARGE, TRAITS, TUNING
from plant_sim.plant import definition_text
from plant_sim.steep.members import TUNING as STEEP


def compiled(name):
    return compile_plant(parse_definition(get_plant(name).definition()))


def conditions(statement, inputs):
    return np.concatenate([statement.inputs.flatten(inputs), statement.nominal])[None]


@pytest.mark.parametrize("name", NAMED_PLANTS)
def test_a_named_definition_is_a_short_file_that_gives_nothing_away(name):
    text = definition_text(name)
    document = read_definition(text).document
    assert document == get_plant(name).definition()
    assert len(text.splitlines()) < 50
    assert "tuning" not in document
    assert not any("noise" in output for output in document["outputs"].values())


@pytest.mark.parametrize("name", [*NAMED_PLANTS, *WRITTEN_PLANTS, *TUNING[::6], LARGE, *STEEP[::5]])
def test_a_definition_is_valid_and_states_the_problem_that_is_scored(name):
    plant = get_plant(name)
    check_definition(parse_definition(plant.definition()))
    statement = compiled(name).statement
    truth = plant.evaluate(plant.space.point(np.random.default_rng(0).random(len(plant.space))))
    [stated] = statement.values(conditions(statement, truth.inputs), statement.outputs.table([truth.outputs]))
    assert stated == approx([truth.cost, *truth.constraints.values()])


@pytest.mark.parametrize(
    ("name", "inputs", "expected"),
    [
        ("quadratic", {"u1": 1, "u2": -2}, {"y1": 5, "y2": 4}),
        ("williams-otto", {"F_B": 5, "T_r": 82}, {"profit": 161.462, "X_A": 0.137543, "X_G": 0.0136614}),
        ("williams-otto-feed", {"F_B": 5, "T_r": 82}, {"profit": 161.462, "X_A": 0.137543, "X_G": 0.0136614}),
        ("williams-otto-prices", {"F_B": 5, "T_r": 82}, {"X_A": 0.137543, "X_G": 0.0136614}),
        ("photobioreactor", {"I": [250] * 6, "F_N": [20] * 6}, {"C_X": 9.45341, "C_N": 57.2288, "C_P": 0.141863}),
        ("photobioreactor-printed", {"I": [250] * 6, "F_N": [20] * 6}, {"C_N": 57.2288, "C_P": 0.0311192}),
    ],
)
def test_a_model_matches_its_check_values(name, inputs, expected):
    plant = compiled(name)
    outputs = plant.statement.outputs.record(plant.model.values(conditions(plant.statement, inputs))[0])
    assert {output: np.ravel(outputs[output])[-1] for output in expected} == approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", TUNING[::4])
def test_only_a_misleading_model_points_the_wrong_way(name):
    plant, model = get_plant(name), compiled(name)
    start = plant.space.scaled(plant.start)
    points = [plant.space.point(start + 1e-5 * axis) for axis in [0, *np.eye(len(start))]]
    true = np.array([plant.outputs(point)["objective"] for point in points])
    modelled = model.model.values(model.statement.inputs.table(points))[:, 0]
    assert ((true[1:] - true[0]) @ (modelled[1:] - modelled[0]) < 0) == (TRAITS[name].model == "misleading")


def test_only_preset_paper_gets_the_papers_choices_for_a_plant_and_overrides_win():
    def tuning(plant, **options):
        return parse_definition(definition_for(RunSpec(plant, tuning=options))).tuning

    assert tuning("quadratic") == tuning("photobioreactor") == tuning("random-3")
    assert tuning("quadratic", preset="paper").radius == 0.0625
    assert tuning("quadratic", preset="paper", radius=0.5).radius == 0.5
    batch = tuning("photobioreactor-model-free", preset="paper")
    assert (batch.kernel, batch.shrink_on_violation) == ("matern32", False)


def test_noise_is_stated_only_on_request():
    assert "noise" not in definition_for(RunSpec("williams-otto"))["outputs"]["profit"]
    assert definition_for(RunSpec("williams-otto", stated_noise=0.5))["outputs"]["profit"]["noise"] == 0.25
