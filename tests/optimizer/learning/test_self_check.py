"""The risk checks itself against the readings, and an alarm tells of a plant that stays past a limit."""

import copy

import pytest

from tests.support.loops import HISTORY, Loop, bowl


@pytest.fixture(scope="module")
def settled():
    return Loop(history=HISTORY, track_drift=False, screen_readings=False).run(30)


def test_the_back_off_widens_while_readings_are_worse_than_predicted_and_narrows_afterwards(settled):
    """With drift and screening switched off, nothing else can follow this creep."""
    loop = copy.deepcopy(settled)
    usual, begins = 1 - sum(loop.point), loop.hour
    loop.shift_load(lambda hour: 0.001 * min(hour - begins, 15)).run(15)
    widest = 1 - sum(loop.point)
    assert loop.true("load")[-15:].max() < 1 + 1.5 * loop.noise  # the creep adds up to 7.5 times the noise
    assert loop.true("load")[-4:].max() <= 1
    assert widest > usual + 0.01
    loop.shift_load(lambda hour: 0.0).run(30)
    assert 1 - sum(loop.point) < (usual + widest) / 2


def test_readings_that_are_better_than_predicted_widen_nothing(settled):
    loop = copy.deepcopy(settled)
    usual = 1 - sum(loop.point)
    loop.shift_load(lambda hour: -0.004).run(10)
    assert 1 - sum(loop.point) < usual + 0.002


def test_a_plant_that_stays_past_a_limit_raises_an_alarm_until_it_is_back():
    loop = Loop(history=HISTORY).run(15)
    loop.plant = lambda a, b: bowl(a, b) | {"load": 1.05}
    loop.run(5)
    assert ("limit_broken", "capacity") in loop.alarms()
    assert "past the limit capacity" in loop.last.reason
    loop.plant = lambda a, b: bowl(a, b) | {"load": 0.9}
    assert ("limit_broken", "capacity") not in loop.run(2).alarms()


def test_one_wild_reading_raises_no_alarm():
    loop = Loop(history=HISTORY).run(15)
    loop.ask()
    loop.measure(load=1.5)
    assert loop.ask().alarms == []
