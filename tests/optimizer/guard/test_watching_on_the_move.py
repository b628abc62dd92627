"""Readings that do not wait for the plant must not be taken for faults."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from app.optimizer.guard.holding import hold
from app.optimizer.records import Measurement
from app.optimizer.step import step
from app.plant.parsing import parse_definition
from app.plant.paths import Path
from tests.support.kiln import STEP, definition

KILN = parse_definition(definition("kiln"))
WANDERING = 5 + np.cumsum(np.random.default_rng(0).uniform(-0.5, 0.5, 60))
STEPPING = np.repeat([3.0, 4, 5, 6, 5], 12)
CLIMBING = np.minimum(2 + 0.5 * np.arange(60), 9)


def readings(asked, ran, heats=None):
    heats = 60 + np.random.default_rng(1).normal(size=len(ran)) if heats is None else heats
    first, path = datetime(2025, 1, 1, tzinfo=UTC), Path(STEP, STEP, {})
    return [
        Measurement(n + 1, {"feed": b}, {"heat": c}, asked={"feed": a}, time=first + timedelta(0, n * STEP), path=path)
        for n, (a, b, c) in enumerate(zip(asked, ran, heats, strict=True))
    ]


def alarms_over_time(measurements):
    return [{a.kind for a in hold(KILN, {}, measurements[:end], "").alarms} for end in range(1, len(measurements) + 1)]


def following(asked, share=1.0, most=np.inf):
    ran = [asked[0]]
    for setpoint in asked[1:]:
        ran.append(ran[-1] + np.clip(share * (setpoint - ran[-1]), -most, most))
    return np.array(ran)


@pytest.mark.parametrize("asked", [WANDERING, STEPPING, CLIMBING], ids=["wandering", "stepping", "climbing"])
@pytest.mark.parametrize("loop", [{"share": 0.4}, {"most": 0.35}], ids=["lagging", "ramping"])
def test_a_lagging_or_ramping_loop_raises_no_alarm(asked, loop):
    assert not any(alarms_over_time(readings(asked, following(asked, **loop))))


def test_a_stuck_input_is_found_within_three_settling_times():
    ran = np.where(np.arange(60) < 4, CLIMBING, CLIMBING[3])
    assert all(kinds == {"input_stuck"} for kinds in alarms_over_time(readings(CLIMBING, ran))[28:])


def test_an_offset_is_found_behind_a_lag():
    assert alarms_over_time(readings(CLIMBING, following(CLIMBING, 0.5) - 0.3))[-1] == {"input_offset"}


def test_an_analyser_may_skip_readings_for_up_to_a_settling_time():
    heats = [60.0 + n / 10 if n in (0, 6, 12) else None for n in range(22)]
    found = alarms_over_time(readings([3.0] * 22, [3.0] * 22, heats))
    assert not any(found[:20])
    assert found[-1] == {"output_missing"}


@pytest.mark.parametrize(("count", "is_raised"), [(3, False), (10, True)])
def test_a_few_readings_in_a_row_past_a_limit_count_as_one(count, is_raised):
    heats = 79.5 + 0.1 * np.random.default_rng(2).normal(size=40)
    heats[-count:] += 0.9
    measurements, state = readings([7.0] * 40, [7.0] * 40, heats), {}
    for end in range(28, 41):
        decision, state = step(KILN, state, measurements[:end], 0)
    assert ("limit_broken" in {alarm.kind for alarm in decision.alarms}) == is_raised
