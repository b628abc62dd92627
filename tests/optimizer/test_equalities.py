import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from app.optimizer.guard.holding import hold
from app.optimizer.problem.readings import broken_limits
from app.plant.errors import DefinitionError
from tests.support.loops import Loop


def constrained(*expressions, **changes):
    limits = {f"rule_{number}": {"expression": text} for number, text in enumerate(expressions)}
    return {"constraints": limits, **changes}


@pytest.mark.parametrize(
    "spelling",
    [
        ["a + b == 0.9"],
        ["0.9 = b + a"],
        ["0.9 <= a + b <= 0.9"],
        ["0.9 >= a + b >= 0.9"],
        ["a + b <= 0.9", "a + b >= 0.9"],
        ["a + b == 0.9", "1e6 * a + 1e6 * b == 9e5"],
    ],
    ids=" and ".join,
)
def test_an_equality_holds_from_the_first_setpoint_however_it_is_written(spelling):
    loop = Loop(constrained(*spelling)).run(12)
    assert loop.path.sum(axis=1) == pytest.approx(0.9, abs=1e-11)
    assert tuple(loop.last.best.inputs.values()) == pytest.approx((0.5, 0.4), abs=0.05)
    assert {d.status for d in loop.decisions} <= {"initializing", "optimizing", "converged"}
    assert loop.last.predicted.constraints["rule_0"].violation_probability == 0


@pytest.mark.parametrize("tuning", [{}, {"preset": "paper", "starts": 2}], ids=["safe", "paper"])
def test_a_curved_equality(tuning):
    loop = Loop(constrained("a^2 + b^2 == 0.25", start={"a": 0.1, "b": 0.49}), **tuning).run(10)
    assert np.square(loop.path).sum(axis=1) == pytest.approx(0.25, abs=1e-11)
    assert tuple(loop.last.best.inputs.values()) == pytest.approx((0.376, 0.329), abs=0.06)


def test_equalities_that_leave_no_freedom():
    assert Loop(constrained("a + b == 0.9", "a == 2 * b")).converge().point == pytest.approx((0.6, 0.3), abs=1e-11)


def test_a_demand_that_changes_is_met_at_once_though_inputs_are_read_with_noise():
    changes = constrained("a + b == demand", disturbances={"demand": {"nominal": 0.6, "lower": 0.4, "upper": 1}})
    loop = Loop(changes)
    for move in range(24):
        loop.disturbances = {"demand": 0.6 if move < 12 else 0.8}
        decision = loop.ask()
        assert sum(loop.point) == pytest.approx(loop.disturbances["demand"], abs=1e-11)
        assert decision.status != "recovering" or move == 12  # no point that meets the new demand is known yet
        loop.measure({name: value + 0.001 * loop.rng.normal() for name, value in decision.inputs.items()})
        assert broken_limits(loop.definition, loop.measurements[-1], {}) == []
    assert loop.point == pytest.approx((0.45, 0.35), abs=0.06)
    assert sum(hold(loop.definition, loop.state, loop.measurements, "Why").inputs.values()) == pytest.approx(0.8, 1e-11)


@pytest.mark.parametrize(
    ("expression", "advice"), [("load == 1", "Give a band"), ("a + b == 3", "No inputs"), ("a == b == 1", "a == b")]
)
def test_an_equality_that_cannot_be_kept_is_refused(expression, advice):
    with pytest.raises(DefinitionError, match=rf"constraints\.rule_0\.expression: .*{advice}"):
        Loop(constrained(expression))


@settings(max_examples=12, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.integers(0, 1000), st.floats(-6, 6))
def test_any_weighted_sum_holds_within_the_bounds_and_max_move(seed, exponent):
    rng = np.random.default_rng(seed)
    weights, start = rng.uniform(-1, 2, 4) * 10**exponent, rng.choice([0, 0.3, 0.6, 1], 4)
    changes = constrained(
        "sum(w * c) == total",
        inputs={"c": {"lower": 0, "upper": 1, "size": 4, "max_move": 0.1}},
        parameters={"w": weights.tolist(), "total": float(weights @ start)},
        start={"c": start.tolist()},
        objective={"minimize": "cost + sum((c - 0.5)^2)"},
    )
    path = np.array([d.inputs["c"] for d in Loop(changes).run(9).decisions])
    assert np.abs(path @ weights - weights @ start).max() <= 1e-11 * np.abs(weights).sum()
    assert np.abs(np.diff(path, axis=0)).max() <= 0.1
