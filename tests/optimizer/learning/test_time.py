"""Plants that change with time. Every promise is checked against the true plant."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.benchmark.changing.scores import score_changing
from app.benchmark.records import RunSpec
from app.benchmark.runner import run_one
from app.optimizer.records import KnownChange
from app.optimizer.step import step
from tests.support.loops import HISTORY, Loop, bowl


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["fouling", "day-and-night", "two-low-readings"])
def test_the_risk_holds_and_the_gain_is_kept(scenario):
    scores = score_changing([run_one(RunSpec(scenario, seed)) for seed in range(200, 203)])
    assert scores.violations <= 0.03
    assert scores.gain_kept >= 0.88


def test_a_setpoint_allows_for_the_fouling_to_come():
    """The load creeps by twice its noise between measurements, so a prediction for the last one would be too low."""
    loop = Loop(history=HISTORY, every=2).shift_load(lambda hour: 0.002 * hour).run(45)
    load = loop.true("load")[-30:]
    assert (load > 1).sum() <= 1
    assert load.mean() > 0.98


def test_a_daily_cycle_is_ridden_and_not_merely_kept_clear_of():
    loop = Loop(history=HISTORY, every=2).shift_load(lambda hour: 0.04 * math.sin(2 * math.pi * hour / 24)).run(60)
    load = loop.true("load")[-24:]
    assert (load > 1).sum() <= 1
    assert load.mean() > 0.975  # a setpoint that stood still could reach 0.96


@pytest.mark.slow
def test_a_disturbance_that_moves_between_measurements_is_allowed_for():
    changes = {
        "disturbances": {"d": {"nominal": 0, "lower": -0.2, "upper": 0.2}},
        "model": {"outputs": {"load": "0.8 * a + 0.7 * b + d"}},
    }
    loads = []
    for seed in range(5):
        loop = Loop(changes, plant=lambda a, b, d=0: bowl(a, b) | {"load": a + b + d}, history=HISTORY, every=1)
        for d in np.cumsum(np.random.default_rng(seed).normal(0, 0.015, 45)).tolist():
            loop.ask()
            loop.disturbances = {"d": d}
            loop.measure()
        loads += loop.true("load")[-35:].tolist()
    assert np.mean(np.array(loads) > 1) <= 0.05
    assert np.mean(loads) > 0.95


def test_after_a_long_stop_the_old_readings_are_not_relied_on():
    loop = Loop(history=HISTORY, every=1).run(20)
    margins = []
    for pause in (0, 90 * 24):
        later = replace(loop.measurements[-1], time=loop.measurements[-1].time + timedelta(hours=pause))
        decision, _ = step(loop.definition, loop.state, [*loop.measurements[:-1], later], 0)
        margins.append(decision.predicted.constraints["capacity"].margin)
    assert margins[1] > 1.3 * margins[0] > 0


def test_without_times_the_setpoints_are_those_of_any_even_pace():
    """Even stamps differ from none only by the time of day, which says nothing within seconds."""
    untimed, burst = (Loop(history=HISTORY, every=every).run(12).path for every in (None, 1 / 3600))
    assert burst == pytest.approx(untimed, abs=0.01)


def test_a_reported_cleaning_holds_the_plant_until_it_is_measured_and_is_then_used():
    loop = Loop(history=HISTORY).shift_load(lambda hour: 0.1).run(20)
    before, cleaned = loop.ask().inputs, [KnownChange(after_measurement=len(loop.measurements))]
    loop.shift_load(lambda hour: 0.0)
    decision = loop.ask(changes=cleaned)
    assert (decision.status, decision.inputs) == ("holding", before)
    for _ in range(6):
        loop.measure()
        loop.ask(changes=cleaned)
    assert 0.97 < sum(loop.point) <= 1
    assert not loop.notices("reading_flagged") + loop.notices("plant_changed")


def test_a_change_in_an_output_that_nothing_uses_moves_nothing():
    loop = Loop({"outputs": {"spare": {}}}, history=HISTORY).run(8)
    change = KnownChange(after_measurement=len(loop.measurements), outputs=["spare"])
    assert loop.ask(changes=[change]).status == "optimizing"
