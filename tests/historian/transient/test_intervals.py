from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.historian.steady.detection import Used
from app.historian.transient.intervals import IntervalCutter
from app.plant.parsing import parse_definition
from app.plant.paths import LAGS
from app.reading.series import Series
from tests.support.kiln import Kiln, swinging
from tests.support.reactor import ok
from tests.support.signals import MINUTE, START, detect, document, every

TIMING = {"learn_from": "transients", "settling_time": "80 min"}
RAMP = np.arange(201) / 20


def cutter(**parts):
    return IntervalCutter(parse_definition(document(steady_state=TIMING, **parts)))


def minute_of(point):
    return (point.time - START) // MINUTE


def test_a_ramp_gives_a_reading_every_step_with_the_path_that_led_to_it():
    points = detect(cutter(), {"u": every(RAMP), "y": every(3 * RAMP)})
    assert [minute_of(point) for point in points] == list(range(10, 201, 10))
    last = points[-1]
    assert last.values["inputs"]["u"] == pytest.approx(RAMP[199])
    assert last.values["outputs"]["y"] == pytest.approx(3 * RAMP[190:200].mean())
    ages = 5 + 10 * np.append(0, (LAGS[1:] + LAGS[:-1]) / 2)[:14]
    assert last.path.offsets["u"][:14] == pytest.approx((0.5 - ages) / 20, abs=0.003)


def test_bad_quality_and_gaps_cost_only_their_own_readings():
    u, y = RAMP.copy(), 3 * RAMP
    y[52:60], u[92:100] = np.nan, np.nan
    kept = np.flatnonzero((np.arange(201) < 120) | (np.arange(201) >= 160))
    points = {minute_of(p): p for p in detect(cutter(), {"u": every(u).take(kept), "y": every(y).take(kept)})}
    assert points[60].values["outputs"]["y"] is None
    assert set(range(10, 201, 10)) - set(points) == {100, 130, 140, 150, 160}


def test_a_delayed_analyser_is_read_at_the_time_of_the_process():
    late = every(3 * RAMP, start=START + 7 * MINUTE)
    point = detect(cutter(y={"delay": "7 min"}), {"u": every(RAMP), "y": late})[4]
    assert point.values["outputs"]["y"] == pytest.approx(3 * RAMP[minute_of(point) - 10 : minute_of(point)].mean())


def test_a_lab_result_that_was_drawn_during_a_move_is_used_once():
    finder = cutter(more_outputs={"purity": {"lab": True}})
    samples = {
        "u": every(RAMP),
        "y": every(3 * RAMP),
        "purity": Series(np.array([START + 73 * MINUTE]), np.array([9.5])),
    }
    [drawn] = [point for point in detect(finder, samples) if point.marks]
    assert (minute_of(drawn), drawn.values["outputs"], drawn.path.span) == (73, {"y": None, "purity": 9.5}, 0)
    assert drawn.path.offsets["u"][4] < 0
    assert not [point for point in detect(finder, samples, Used([], set)) if point.marks]


def test_a_slow_analyser_holds_up_no_other_reading():
    finder = cutter(more_outputs={"purity": {"max_gap": "90 min"}})
    points = detect(
        finder, {"u": every(RAMP), "y": every(3 * RAMP), "purity": every([1, 2, 3], 45 * MINUTE, START + 15 * MINUTE)}
    )
    assert sum(point.period is not None for point in points) == 20
    assert [point.values["outputs"]["purity"] for point in points if point.marks] == [1, 2, 3]


@settings(max_examples=6, deadline=None, derandomize=True)
@given(cuts=st.lists(st.integers(1, 599), max_size=6, unique=True), again=st.integers(0, 500))
def test_any_batches_and_repeats_give_the_same_readings(server, cuts, again):
    def readings_from(batches):
        kiln = Kiln(server.client, f"kiln-{np.random.default_rng().integers(2**60)}")
        for batch in batches:
            ok(server.client.post(f"{kiln.path}/samples", json={"samples": batch}))
        return [[m[key] for key in ("time", "inputs", "disturbances", "outputs")] for m in kiln.items("measurements")]

    source = Kiln(None, "", load=swinging(700))
    samples = source.samples(7.3)
    source.feed = 4.0
    samples += source.samples(12.7)
    ends = [0, *sorted(cuts), len(samples)]
    batches = [samples[first:end] for first, end in pairwise(ends)]
    whole = readings_from([samples])
    assert len(whole) == 19
    assert readings_from([*batches, samples[again:]]) == whole
