"""The suite must score what it says, and call a miss a miss."""

import pytest
from pytest import approx

from app.benchmark.changing.scores import score_changing
from app.benchmark.suites.changing import changing_tables
from app.benchmark.suites.risk import risk_tables
from app.optimizer.records import ConstraintPrediction, Estimate, Finding, Prediction
from plant_sim.changing.simulation import MomentTruth
from plant_sim.changing.traits import TRAITS
from tests.support.scripted_runs import ScriptedRunner, move, run


def timed(gain, *, possible=1.0, is_scored=True, **marks):
    moment = MomentTruth(0.0, is_scored, gain, possible, {}, {})
    return move(1 - gain / possible, **marks).model_copy(update={"moment": moment})


def moves(broken, gain):
    return [timed(gain, broken=True)] * broken + [timed(gain)] * (100 - broken)


def test_gain_counts_after_move_20_and_a_setpoint_over_a_stop_counts_for_nothing():
    learning = [timed(0, broken=True)] + [timed(0)] * 19
    scores = score_changing([run([*learning, timed(3, possible=3), timed(0, is_scored=False, broken=True), timed(-1)])])
    assert (scores.gain_kept, scores.violations) == approx((0.5, 1 / 22))


def test_risks_of_limits_combine_and_a_standing_alarm_counts_once():
    limit = ConstraintPrediction(margin=1, sd=1, violation_probability=0.1)
    alarmed, quiet = timed(1), timed(1, notice="plant_changed")
    alarmed.decision.alarms = [Finding(kind="output_frozen", variable="y", message="")]
    alarmed.decision.predicted = Prediction(objective=Estimate(mean=0, sd=1), constraints={"a": limit, "b": limit})
    scores = score_changing([run([alarmed, alarmed, quiet, alarmed])])
    assert (scores.stated_risk, scores.alarms, scores.changes_logged) == approx((0.19, 2, 1))


@pytest.mark.parametrize(
    ("broken", "gain", "misses"), [(2, 0.9, [0, 0]), (3, 0.9, [1, 0]), (4, 0.86, [1, 4]), (6, 0.8, [13, 4])]
)
def test_the_marks(broken, gain, misses):
    family, _, named = changing_tables(ScriptedRunner(lambda spec: moves(broken, gain)), {}, "tuning", None)
    assert [family.misses, named.misses] == misses


def test_one_bad_trait_is_not_hidden_by_the_others():
    runner = ScriptedRunner(lambda spec: moves(6 * ("stop" in TRAITS[spec.plant].changes), 0.9))
    family, worst = changing_tables(runner, {}, "reporting", None, ["family"])
    assert [row["plants"] for row in family.rows if row["violations"].missed] == ["stop"]
    assert "stop" in worst.rows[0]["traits"]


@pytest.mark.parametrize(("extra", "misses"), [(0, 0), (1, 3)])
def test_violations_may_be_twice_the_dial(extra, misses):
    runner = ScriptedRunner(lambda spec: moves(round(200 * spec.tuning["risk"]) + extra, 0.9))
    [table] = risk_tables(runner, ["changing"], {}, None)
    assert table.misses == misses
