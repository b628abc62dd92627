"""Slices, vector states, choices and curves: the parts of the language that keep a real unit short."""

import re
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.plant.checking import check_definition
from app.plant.compiled import compile_plant
from app.plant.errors import DefinitionError
from app.plant.files import read_definition
from app.plant.grades import merge_patch
from app.plant.language.evaluation import NUMPY
from app.plant.language.expression import parse_expression
from app.plant.language.symbolic import SYMBOLIC
from app.plant.parsing import parse_definition
from plant_sim.catalog import get_plant

PAGE = Path(__file__).parents[2] / "docs" / "definition.md"
COLUMN = re.search(r"```yaml\n(id: column.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
WELLS = """\
id: wells
inputs: {lift: {lower: 0.3, upper: 4, size: 6}}
outputs: {oil: {size: 6}, gas: {}}
parameters:
  rho: [800, 800, 790, 800, 820, 805]
  gor: [0.12, 0.1, 0.11, 0.088, 0.095, 0.122]
  p_res: [150e5, 155e5, 155e5, 160e5, 155e5, 155e5]
  A: 0.01149901451
  RT: 126788.5
objective: {maximize: sum(oil) - 0.25 * sum(lift)}
constraints: {gas: {expression: gas <= 29}, supply: {expression: sum(lift) <= 9}}
start: {lift: [1, 1, 1, 1, 1, 1]}
model:
  states: {g: {size: 6, guess: 0.8}, o: [6, 6, 6, 6, 6, 6]}
  define:
    head: RT * 1000 * g / (2000 * A - 1000 * o / rho) - 1000 * (g + o) / (1500 * A) * 9.81 * 500
    mix: (g + o) * head * rho / (o * head + rho * RT * g)
    flow: 0.002 * sqrt(mix * (head - 2e6))
    w: flow * o / (g + o)
    bottom: head + 9.81 / (1.5 * A) * max(1000 * (o + g) - rho * 500 * A, 0) + rho * 9.81 * 500
    inflow: 3.5e-6 * (p_res - bottom)
  equations: [lift + gor * inflow = flow - w, inflow = w]
  outputs: {oil: w, gas: sum(flow - w)}
"""
SMALL = {
    "id": "small",
    "inputs": {"u": {"lower": -2, "upper": 2}},
    "outputs": {"y": {}, "z": {}},
    "objective": {"minimize": "y"},
    "model": {"outputs": {"y": "u"}},
}


def compiled(document):
    definition = parse_definition(document)
    check_definition(definition)
    return compile_plant(definition)


def value_of(text, arithmetic):
    names = arithmetic.constants({"x": 3.0, "if": 1.0, "v": [1.0, -2.0, 4.0]})
    with np.errstate(all="ignore"):
        value = arithmetic.evaluate("field", parse_expression("field", text), names)
    return list(map(float, value)) if isinstance(value, list) else float(value)


@pytest.mark.parametrize("arithmetic", [NUMPY, SYMBOLIC], ids=["numpy", "casadi"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("v[1:]", [-2, 4]),
        ("v[:-1] - v[1:3]", [3, -6]),
        ("v[:]", [1, -2, 4]),
        ("[0, v[-2:], 2 * x]", [0, -2, 4, 6]),
        ("sum([1, 0, 2] * v)", 9),
        ("if(x > 3, 1, 2) + if(x >= 3, 10, 20) + if", 13),
        ("if(v < 0, -v, x)", [3, 2, 3]),
        ("if(x <= 0, sqrt(-x), 5)", 5),
        ("interp([-9, 0, 1.5, x, 9], [0, 1, 4], v)", [1, 1, -1, 2, 4]),
    ],
)
def test_values(text, expected, arithmetic):
    assert value_of(text, arithmetic) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("v[2:1]", "empty"),
        ("v[1:4]", "passes its 3 elements"),
        ("x[1:]", "Remove the slice"),
        ("v[0.5:]", "whole number"),
        ("if(x, 1, 2)", "with one of <"),
        ("if(x == 1, 1, 2)", "with one of <"),
        ("if(x < 1, 1)", r"if\(a < b, then, otherwise\)"),
        ("max(x < 1, 2)", "A comparison"),
        ("interp(x, v, [1, 2])", "of one size"),
        ("interp(x, v, v)", "each larger than the last"),
        (f"[{', '.join(['v'] * 200)}]", "limit of 500"),
    ],
)
def test_mistakes(text, advice):
    with pytest.raises(DefinitionError, match=advice):
        value_of(text, SYMBOLIC)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(-50, 50), st.floats(-9, 9), min_size=2, max_size=8), st.floats(-60, 60))
def test_a_curve_agrees_with_numpy(points, x):
    xs, ys = map(list, zip(*sorted(points.items()), strict=True))
    assert value_of(f"interp({x!r}, {xs}, {ys})", NUMPY) == pytest.approx(np.interp(x, xs, ys), abs=1e-9)


@pytest.mark.parametrize("size", [1, 6], ids=["forward", "reverse"])
def test_the_branch_that_is_not_taken_spoils_no_slope(size):
    formula = "if(sum(u) > 0, sqrt(sum(u)), 3 * sum(u))"
    model = compiled(merge_patch(SMALL, {"inputs": {"u": {"size": size}}, "model": {"outputs": {"y": formula}}})).model
    values, slopes = model.derivatives(np.array([[-1.0], [0.25]]) * np.ones(size) / size)
    assert values[:, 0] == pytest.approx([-3, 0.5])
    assert slopes[:, 0, 0] == pytest.approx([3, 1])


def test_an_output_that_only_a_comparison_names_is_still_needed():
    plant = compiled(merge_patch(SMALL, {"objective": {"minimize": "if(z > 1, y, 2 * y)"}}))
    assert plant.uses_output[0].all()
    costs = plant.statement.values(np.zeros((2, 1)), np.array([[1, 0], [1, np.nan]]))[:, 0]
    assert costs == pytest.approx([2, np.nan], nan_ok=True)


def test_a_curves_points_cannot_move():
    node = parse_expression("field", "interp(1, [0, u], [0, 1])")
    with pytest.raises(DefinitionError, match="numbers or parameters"):
        SYMBOLIC.evaluate("field", node, {"u": ca.SX.sym("u")})


@pytest.mark.parametrize(("text", "name"), [(COLUMN, "column"), (WELLS, "gas-lift")], ids=["column", "wells"])
def test_thirty_lines_say_the_same_as_a_model_that_is_written_out(text, name):
    assert len(text.splitlines()) <= 30
    short, long = compiled(read_definition(text).document), compiled(get_plant(name).definition())
    points = long.reference * np.random.default_rng(0).uniform(0.99, 1.01, (5, len(long.reference)))
    for ours, theirs in zip(short.model.derivatives(points), long.model.derivatives(points), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "problem"),
    [
        ({"states": {"s": [1, 1, 1]}, "equations": ["s[1:] = u"]}, "model.equations: There are 2 equations for 3"),
        ({"states": {"s": [1, 1, 1]}, "equations": ["s[1:] = u", "s[0]^2 = -1"]}, "model.equations.1: .* stays off"),
        ({"states": {name: {"size": 100, "guess": 0} for name in "abc"}}, "model.states: .* limit of 200"),
    ],
)
def test_vector_equations_are_counted_and_blamed_as_they_were_written(model, problem):
    with pytest.raises(DefinitionError, match=problem):
        compiled(merge_patch(SMALL, {"model": model}))


def test_a_batch_takes_a_constant_for_each_stage():
    model = {"kind": "batch", "stages": [1, 2], "states": {"s": 0}, "derivatives": {"s": "k * u"}}
    batch = merge_patch(SMALL, {"model": model | {"per_stage": {"k": [3, 10]}, "outputs": {"y": "s"}}})
    assert compiled(batch).model.values(np.array([[2.0]]))[0, 0] == pytest.approx(46)
    with pytest.raises(DefinitionError, match=r"per_stage\.k: Give 2 numbers"):
        compiled(merge_patch(batch, {"model": {"per_stage": {"k": [3]}}}))


def test_stale_after_takes_a_duration():
    assert parse_definition(SMALL | {"stale_after": "8 h"}).stale_after == 8 * 3600


def test_a_batch_with_vector_states_is_the_same_as_one_written_out():
    def batch(states, derivatives, outputs):
        model = {"kind": "batch", "stages": [1, 2], "states": states, "derivatives": derivatives, "outputs": outputs}
        return compiled(SMALL | {"model": model}).model.derivatives(np.array([[0.7]]))

    short = batch({"c": [1, "u"], "p": 0}, {"c": "[u, c[0]] - 2 * c", "p": "sum(c)"}, {"y": "p", "z": "c[-1]"})
    long = batch({"a": 1, "b": "u", "p": 0}, {"a": "u - 2 * a", "b": "a - 2 * b", "p": "a + b"}, {"y": "p", "z": "b"})
    assert all(one == pytest.approx(other) for one, other in zip(short, long, strict=True))
    with pytest.raises(DefinitionError, match="1 values for a state of 2"):
        batch({"c": [1, 2]}, {"c": "u"}, {"y": "c[0]"})
