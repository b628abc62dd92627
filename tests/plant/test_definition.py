import pickle

import numpy as np
import pytest

from app.plant.checking import check_definition, check_start_within_bounds
from app.plant.compiled import compile_plant
from app.plant.errors import DefinitionError
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from plant_sim.catalog import get_plant
from tests.support.loops import BOWL

BATCH = {
    "id": "decay",
    "inputs": {"k": {"lower": 0, "upper": 1, "size": 2}, "time": {"lower": 1, "upper": 3}},
    "outputs": {"left": {"size": 2}, "used": {}},
    "objective": {"maximize": "used"},
    "model": {
        "kind": "batch",
        "stages": [1, "time"],
        "states": {"c": 5},
        "derivatives": {"c": "-k * c"},
        "outputs": {"left": "c", "used": "5 - c"},
    },
}


def compiled(document):
    definition = parse_definition(document)
    check_definition(definition)
    check_start_within_bounds(definition)
    return compile_plant(definition)


@pytest.mark.parametrize(
    ("base", "patch", "field", "says"),
    [
        (BOWL, {"inputs": {"a": {"max_mov": 1}}}, "inputs.a.max_mov", "Did you mean 'max_move'"),
        (BOWL, {"tuning": {"kernal": "matern32"}}, "tuning.kernal", "Did you mean 'kernel'"),
        (BOWL, {"tuning": {"eta1": 0.9}}, "tuning", "below eta2"),
        (BOWL, {"tuning": {"noise": {"cots": "known"}}}, "tuning.noise.cots", "Did you mean 'cost'"),
        (BOWL, {"inputs": {"a": {"lower": 2}}}, "inputs.a", "Swap"),
        (BOWL, {"inputs": {"a": {"lower": "0,5"}}}, "inputs.a.lower", "number"),
        (BOWL, {"inputs": {"a": {"lower": True}}}, "inputs.a.lower", "number"),
        (BOWL, {"inputs": {"a": {"upper": float("inf")}}}, "inputs.a.upper", "finite"),
        (BOWL, {"inputs": {"a": {"upper": None}}}, "inputs.a.upper", "required"),
        (BOWL, {"outputs": {"TI-101": {}}}, "outputs.TI-101", "`tag`"),
        (BOWL, {"parameters": {"a": 1}}, "parameters.a", "already used under inputs"),
        (BOWL, {"objective": {"maximize": "cost"}}, "objective", "exactly one"),
        (BOWL, {"objective": {"minimize": "Cost"}}, "objective.minimize", "Did you mean 'cost'"),
        (BOWL, {"objective": {"minimize": "cost / (a - 0.2)"}}, "objective.minimize", "no finite value"),
        (BOWL, {"constraints": {"capacity": {"expression": "load < 1"}}}, "constraints.capacity.expression", "a <= b"),
        (BOWL, {"constraints": {"never": {"expression": "a + b >= 3"}}}, "constraints.never.expression", "No inputs"),
        (BOWL, {"start": {"b": None}}, "start.b", "every input"),
        (BOWL, {"start": {"b": [0.1]}}, "start.b", "one number"),
        (BOWL, {"start": {"b": 2}}, "start.b", "within the bounds"),
        (BOWL, {"model": {"outputs": {"lode": "a"}}}, "model.outputs.lode", "Did you mean 'load'"),
        (BOWL, {"model": {"outputs": {"load": "log(a - 1)"}}}, "model.outputs.load", "does not solve at the start"),
        (BOWL, {"model": {"define": {"p": "q + 1", "q": "2 * p"}}}, "model.define.p", "p -> q -> p"),
        (BOWL, {"model": {"states": {"s": 1}}}, "model.equations", "0 equations for 1 states"),
        (BOWL, {"model": {"states": {"s": 1}, "equations": ["s^2 = -a"]}}, "model.equations.0", "does not solve"),
        (
            BOWL,
            {"model": {"states": {"s": 1, "t": 1}, "equations": ["s = a", "s = b"]}},
            "model.equations",
            "every state",
        ),
        (BOWL, {"inputs": {"c": {"lower": 0, "upper": 0, "size": 100}}}, "inputs", "limit of 100"),
        (BOWL, {"objective": {"minimize": "a+" * 2000 + "a"}}, "objective.minimize", "limit of 4000"),
        (BATCH, {"objective": {"maximize": "left"}}, "objective.maximize", "vector of 2"),
        (BATCH, {"outputs": {"left": {"size": 3}}}, "outputs.left.size", "Use 2"),
        (BATCH, {"model": {"states": {"d": 0}}}, "model.derivatives.d", "every state"),
        (BATCH, {"model": {"stages": [1, "time - 2"]}}, "model.stages.1", "positive"),
        (BATCH, {"model": {"steps_per_stage": 6000}}, "model.steps_per_stage", "10,000 integration steps"),
        (
            BATCH,
            {"model": {"steps_per_stage": 5000, "derivatives": {"c": "c+" * 99 + "c"}}},
            "model.steps_per_stage",
            "operations",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_definition_says_where_and_why(base, patch, field, says):
    with pytest.raises(DefinitionError) as caught:
        compiled(merge_patch(base, patch))
    [problem] = pickle.loads(pickle.dumps(caught.value)).problems
    assert problem.field == field
    assert says in problem.message


def test_defines_that_double_at_every_level_stay_small():
    defines = {"d0": "a"} | {f"d{k}": f"(d{k - 1} + d{k - 1}) / 2" for k in range(200, 0, -1)}
    plant = compiled(merge_patch(BOWL, {"model": {"define": defines, "outputs": {"load": "d200"}}}))
    assert plant.model.values(np.array([[0.3, 0.1]]))[0, 1] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("name", "inputs", "columns", "expected"),
    [
        ("williams-otto", [5, 82], [0, 1, 2], [161.462, 0.137543, 0.0136614]),
        ("photobioreactor", [250] * 6 + [20] * 6, [5, 11, 17], [9.45341, 57.2288, 0.141863]),
        ("photobioreactor-printed", [250] * 6 + [20] * 6, [17], [0.0311192]),
    ],
)
def test_models_match_their_check_values_and_finite_differences(name, inputs, columns, expected):
    model, point = compiled(get_plant(name).definition()).model, np.array([inputs], dtype=float)
    outputs, jacobian = model.derivatives(point)
    assert outputs[0, columns] == pytest.approx(expected, rel=1e-5)
    steps = 1e-4 * np.eye(len(inputs))
    assert jacobian[0] == pytest.approx(
        (model.values(point + steps) - model.values(point - steps)).T / 2e-4, rel=1e-4, abs=1e-8
    )


def test_a_batch_with_a_free_duration_matches_its_closed_form():
    model = compiled(BATCH).model
    outputs, jacobian = model.derivatives(np.array([[0.2, 0.5, 3.0]]))
    end = 5 * np.exp(-0.2 - 0.5 * 3)
    assert outputs[0] == pytest.approx([5 * np.exp(-0.2), end, 5 - end])
    assert jacobian[0, 2] == pytest.approx([end, 3 * end, 0.5 * end], rel=1e-5)
    assert model.causes[0].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("equation", "guess", "roots"),
    [
        ("s^2 = a - 0.15", 1, [np.nan, 0.5]),
        ("s^2 = a", 0, [0.1**0.5, 0.4**0.5]),
        ("1e-14 * s^3 = 1e-14 * a", 2, [0.1 ** (1 / 3), 0.4 ** (1 / 3)]),
        ("s^2 = 1e18 * a", 1e8, [1e9 * 0.1**0.5, 1e9 * 0.4**0.5]),
    ],
)
def test_equations_solve_at_any_scale_and_give_nan_where_they_cannot(equation, guess, roots):
    model = {"states": {"s": guess}, "equations": [equation], "outputs": {"load": "s"}}
    values = compiled(merge_patch(BOWL, {"model": model})).model.values(np.array([[0.1, 0], [0.4, 0]]))
    assert values[:, 1] == pytest.approx(roots, nan_ok=True)
