import contextlib
import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.plant.errors import DefinitionError
from app.plant.language.evaluation import NUMPY
from app.plant.language.expression import parse_expression
from app.plant.language.symbolic import SYMBOLIC

NAMES = {
    "x": 3.0,
    "v": [1.0, -2.0, 4.0],
    "w": [1.0, 2.0],
    "I": 2.0,
    "E": 5.0,
    "lambda": 7.0,
    "yield": 0.5,
    "max": 9.0,
    "Δp": 1.5,
}


def value_of(text, arithmetic=NUMPY):
    with np.errstate(all="ignore"):
        return arithmetic.evaluate("field", parse_expression("field", text), arithmetic.constants(NAMES))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("10 - 3 - 2", 5),
        ("12 / 3 / 2", 2),
        ("-x^2", -9),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("2 * x^2", 18),
        ("1e-3 + .5 + 2. + 1E2", 102.501),
        ("I * E + lambda * yield + Δp", 15),
        ("max(max, x)", 9),
        ("log(exp(2)) + log10(100) + sqrt(16) + abs(-1)", 9),
        ("sin(1) + cos(1) + tanh(1)", math.sin(1) + math.cos(1) + math.tanh(1)),
        ("v[0] + v[-1]", 5),
        ("sum(v^2) + min(v) + max(v)", 23),
        ("max(v, 0) * 2", [2, 0, 8]),
        ("x +\n  1", 4),
        (" + ".join(["x"] * 900), 2700),
    ],
    ids=lambda value: str(value)[:30],
)
def test_value(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("lamda", "Did you mean 'lambda'"),
        ("ln(x)", "Write log"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("exp(1,5)", "one argument"),
        ("2x", "character 2"),
        ("(x + 1", "close every bracket"),
        ("", "ends too early"),
        ("v[3]", "0 to 2"),
        ("v[0.5]", "whole number"),
        ("x[0]", "single number"),
        ("v + w", "sizes 2 and 3"),
        ("1e999", "too large"),
        ("x <= 1", "no = or comparison"),
        ("__import__('os')", "Cannot read"),
        ("x.real", "Cannot read"),
        ("(" * 1500 + "x" + ")" * 1500, "limit of 100 levels"),
        ("-" * 3000 + "x", "limit of 100 levels"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_says_how_to_mend_it(text, says):
    with pytest.raises(DefinitionError, match=says):
        value_of(text)


TOKENS = [*"+-*/^()[],.=<> 019e", "**", "x", "v", "sum", "exp", "min", "1e308", "\x00", "é"]


@settings(max_examples=600, deadline=None, derandomize=True)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(TOKENS), max_size=14).map("".join)))
def test_any_text_gives_a_value_or_a_definition_error(text):
    with contextlib.suppress(DefinitionError):
        assert np.asarray(value_of(text)).dtype == float


well_formed = st.recursive(
    st.sampled_from(["x", "yield", "2", "0.25"]),
    lambda part: st.one_of(
        st.tuples(part, st.sampled_from("+-*"), part).map(" ".join),
        st.tuples(st.sampled_from(["-({})", "({})**2", "tanh({})", "abs({})", "{} / x", "min({}, 1)"]), part).map(
            lambda pair: pair[0].format(pair[1])
        ),
    ),
    max_leaves=8,
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(well_formed)
def test_numpy_and_casadi_agree_with_python(text):
    expected = eval(text.replace("yield", "0.5"), {"x": 3.0, "tanh": math.tanh})
    assert value_of(text) == pytest.approx(expected)
    assert float(ca.evalf(value_of(text, SYMBOLIC))) == pytest.approx(expected)
