"""Limits on a rolling mean, with posted steady states. The truth is worked out here."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.optimizer.problem.history import RECENT, older_ids_wanted
from app.optimizer.records import Measurement
from app.optimizer.step import step
from app.plant.parsing import parse_definition
from app.plant.rolling import rolling_means

FIRST = datetime(2025, 1, 1, tzinfo=UTC)


def basin(window):
    return parse_definition(
        {
            "id": "basin",
            "inputs": {"air": {"lower": 0, "upper": 10, "max_move": 1}},
            "outputs": {"ammonia": {}},
            "objective": {"minimize": "air"},
            "constraints": {"permit": {"expression": "ammonia <= 4", "averaged_over": window}},
            "model": {"outputs": {"ammonia": "8 - 0.7*air"}},
            "start": {"air": 8},
        }
    )


def run(definition, load, hours, *, is_timed=True):
    """The true ammonia of each hour, and the decisions. The load is not measured."""
    rng, air, state, measurements, truth, decisions = np.random.default_rng(0), 8.0, {}, [], [], []
    for hour in range(hours):
        truth.append(9 - air + load(hour))
        time = FIRST + timedelta(hours=hour) if is_timed else None
        measurements.append(
            Measurement(hour + 1, {"air": air}, {"ammonia": truth[-1] + 0.05 * rng.normal()}, time=time)
        )
        decision, state = step(definition, state, measurements, 0)
        decisions.append(decision)
        air = decision.inputs["air"]
    return np.array(truth), decisions


def daily_means(truth):
    return np.convolve(truth, np.ones(24) / 24, "valid")


def test_a_daily_load_may_pass_the_limit_while_its_mean_keeps_it():
    truth, decisions = run(basin("24 h"), lambda hour: np.sin(2 * np.pi * hour / 24), 110)
    assert np.mean(daily_means(truth) > 4) <= 0.03
    assert daily_means(truth)[-24:].mean() > 3.7
    assert truth[-24:].max() > 4.3
    assert not [alarm for decision in decisions for alarm in decision.alarms]


def test_a_spell_past_the_limit_is_made_up_for_and_leaves_no_lasting_echo():
    truth, _ = run(basin("24 h"), lambda hour: 0.8 * (hour >= 45), 125)
    assert daily_means(truth).max() < 4.06
    assert truth[48:60].mean() < truth[-24:].mean()
    assert truth[-24:].std() < 0.15


def test_with_no_times_the_limit_holds_at_each_measurement():
    truth, _ = run(basin("24 h"), lambda hour: 0.0, 16, is_timed=False)
    assert 3.7 < truth[-1] <= truth.max() <= 4.02


def test_a_long_window_is_judged_by_a_bounded_sample_of_it():
    definition, rng, count = basin("60 d"), np.random.default_rng(0), 4000
    # The last 200 hours are within the limit, and the weeks before them far past it.
    airs = np.where(np.arange(count) < count - 300, 4.0, 6.0) + 0.1 * rng.normal(size=count)
    stored = [
        Measurement(n + 1, {"air": air}, {"ammonia": 9 - air + 0.05 * rng.normal()}, time=FIRST + timedelta(hours=n))
        for n, air in enumerate(airs.tolist())
    ]
    state = {}
    for newest in range(count - 2, count + 1):
        ids = sorted({*older_ids_wanted(state, newest), *range(newest - RECENT + 1, newest + 1)})
        decision, state = step(definition, state, [stored[n - 1] for n in ids], 0)
    assert len(ids) < 500
    [alarm] = decision.alarms
    assert float(alarm.message.split(" by ")[1].split()[0]) == pytest.approx(5 - airs[-1440:].mean(), abs=0.05)
    assert decision.inputs["air"] > airs[-1]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(-9, 9), min_size=12, max_size=60), st.integers(2, 10))
def test_evenly_spaced_readings_give_the_plain_moving_mean(values, size):
    means = rolling_means(60.0 * np.arange(len(values)), np.array(values)[:, None], np.array([60.0 * size]))[:, 0]
    assert np.isnan(means[: size - 1]).all()
    assert means[size - 1 :] == pytest.approx(np.convolve(values, np.ones(size) / size, "valid"), abs=1e-9)
