from pytest import approx

from app.benchmark.changing.trace import trace


def test_a_trace_sets_what_was_said_beside_what_was_true():
    moves = trace("fouling", seed=1, tuning={"risk": 0.05}, moves=12)
    assert [move.hours for move in moves] == list(range(2, 26, 2))
    last, pressure = moves[-1], moves[-1].limits["pressure"]
    assert pressure.predicted == approx(pressure.margin, abs=6 * pressure.sd + 2)
    assert pressure.risk <= last.stated_risk + 1e-12
    assert 0 < last.gain_kept <= 1
    assert last.reason in str(last) and "\n" not in str(last)
