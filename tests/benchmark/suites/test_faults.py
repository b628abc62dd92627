import pytest

from app.benchmark.faults.trial import broken_rules
from app.benchmark.suites.faults import PLANTS, fault_tables

DOCUMENT = {"inputs": {"u": {"lower": 0, "upper": 10, "max_move": 1}}}


@pytest.mark.slow
def test_a_fault_and_a_healthy_run_each_get_a_row_for_each_plant():
    faulty, sound = fault_tables(["trip", "healthy"], runs=1, first_seed=200, jobs=1)
    assert [row["plant"] for row in faulty.rows] == [row["plant"] for row in sound.rows] == list(PLANTS)
    assert [row["measurements to the alarm, worst"].value for row in faulty.rows] == [1, 1, 1]
    assert not any(row["guard rules broken"].value for row in [*faulty.rows, *sound.rows])


def test_each_guard_rule_is_judged_from_the_reply():
    def judged(u, alarms=(), risk=0.0):
        setpoint = {"inputs": {"u": u}, "status": "optimizing", "alarms": [{"kind": kind} for kind in alarms]}
        setpoint["predicted"] = {"constraints": {"limit": {"violation_probability": risk}}}
        return broken_rules(DOCUMENT, setpoint, position={"u": 9.5}, standing={"u": 9.4})

    assert judged(9) == judged(9.4, ["output_frozen"]) == []
    assert [judged(10.1), judged(8), judged(9, risk=0.2), judged(9, ["output_frozen"])] == [
        ["bounds"],
        ["max_move"],
        ["risk"],
        ["hold"],
    ]
