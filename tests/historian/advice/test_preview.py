import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from app.historian.advice.preview import advise
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from app.reading.series import SECOND, Series, from_datetime
from tests.support.signals import MINUTE, START, autocorrelated, document, every, plateaus


def process(interval, hold, dead_time, lag, seed=0, input_noise=0.0):
    """Eight moves of an input, and an output that follows. All but the interval count samples."""
    rng = np.random.default_rng(seed)
    u = np.repeat([4.0, 6, 3, 7, 5, 8, 4, 6, 3], hold)
    delayed, decay = np.concatenate([u[:dead_time], u[: len(u) - dead_time]]), np.exp(-1 / lag)
    y = lfilter([1 - decay], [1, -decay], 10 * delayed, zi=[decay * 40])[0]
    noises = input_noise * rng.standard_normal(len(u)), 0.2 * autocorrelated(rng, len(u), 0.5)
    return {"u": every(u + noises[0], interval), "y": every(y + noises[1], interval)}


def advice_on(samples, **parts):
    return advise(parse_definition(document(**parts)), samples)


def settings_of(advice, **parts):
    return parse_definition(merge_patch(document(**parts), advice.patch)).steady_state


@pytest.mark.parametrize("input_noise", [0, 0.1])
@pytest.mark.parametrize(
    ("interval", "hold", "dead_time", "lag"),
    [(SECOND, 300, 10, 10), (10 * SECOND, 150, 12, 6), (MINUTE, 300, 60, 15), (10 * MINUTE, 120, 3, 4)],
)
def test_the_suggested_settings_find_each_plateau_and_no_transient(interval, hold, dead_time, lag, input_noise):
    samples = process(interval, hold, dead_time, lag, input_noise=input_noise)
    advice = advice_on(samples)
    settling = settings_of(advice).settling_time * SECOND / interval
    assert dead_time + 3 * lag <= settling <= 1.6 * (dead_time + 5 * lag)
    spans = [[(from_datetime(t) - START) / interval for t in (p.start, p.end)] for p in advice.suggested.periods]
    assert {(start + end) / 2 // hold for start, end in spans} == set(range(9))
    assert all(start < hold or start % hold >= dead_time + 3 * lag for start, _ in spans)
    assert all(end <= (max(start, 0) // hold + 1) * hold for start, end in spans)
    assert ("inputs" in advice.patch) == bool(input_noise)


def test_a_file_that_gives_nothing_says_why():
    advice = advice_on(process(SECOND, 300, 10, 10))
    assert (advice.present.periods, advice.present.obstacles[0][:17]) == ([], "u is not steady i")
    tight = advice_on(plateaus([4], minutes=300), y={"tolerance": 0.01})
    assert tight.present.obstacles[0].startswith("y is not steady in 100% of windows")
    assert 0.2 < tight.patch["outputs"]["y"]["tolerance"] < 0.5


def test_no_tolerance_is_suggested_that_would_call_a_ramp_steady():
    ramp = 0.1 * np.arange(400) + 0.1 * np.random.default_rng(0).standard_normal(400)
    assert advice_on({"u": every([4] * 400), "y": every(ramp)}).suggested.periods == []


def test_with_no_move_the_settling_time_is_left_and_that_is_said():
    settling = advice_on(plateaus([4], minutes=200), steady_state={"settling_time": "45 min"}).suggestions[1]
    assert (settling.value, settling.why[:25]) == ("45 min", "No output clearly follows")


@pytest.mark.parametrize(("minutes", "key"), [(15, "max_gap"), (240, "lab")])
def test_a_slow_output_gets_its_own_setting(minutes, key):
    samples = plateaus([4, 6, 5], minutes=400)
    samples["z"] = samples["y"].take(slice(None, None, minutes))
    advice = advice_on(samples, more_outputs={"z": {}})
    assert (len(advice.present.periods), key in advice.patch["outputs"]["z"]) == (0, True)
    assert len(advice.suggested.periods) >= 3


def test_a_thinned_trend_keeps_its_spikes_and_gaps():
    samples = plateaus([4], minutes=20_000)
    samples["y"].values[7777] = 99
    samples["y"].values[9000:9500] = np.nan
    samples["y"] = samples["y"].take(np.r_[:3000, 4000:20_000])
    trend = advice_on(samples).trends[1]
    assert (len(trend.values) < 3100, max(filter(None, trend.values))) == (True, 99)
    blanks = [
        (time * 1000 - START) / MINUTE for time, value in zip(trend.times_ms, trend.values, strict=True) if not value
    ]
    assert (round(blanks[0], -1), round(blanks[-1], -2)) == (3000, 9500)


SERIES = st.lists(
    st.tuples(
        st.sampled_from([1, SECOND, MINUTE, 3000 * MINUTE]),
        st.sampled_from([0, 4, 4.1, -1e90, np.nan]),
        st.integers(1, 30),
    ),
    max_size=5,
).map(
    lambda runs: Series(
        START + np.cumsum([r[0] for r in runs for _ in range(r[2])], dtype=np.int64),
        np.array([r[1] for r in runs for _ in range(r[2])], dtype=float),
    )
)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, max_examples=60, deadline=None)
@given(SERIES, SERIES)
def test_any_samples_give_advice_that_the_definition_accepts(u, y):
    advice = advice_on({"u": u, "y": y})
    assert (advice is None) == (len(u) + len(y) == 0)
    if advice:
        assert settings_of(advice).window > 0
        assert "NaN" not in advice.model_dump_json()
