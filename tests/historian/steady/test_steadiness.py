"""The rates on seeded signals that docs/historians.md states. Noise has a standard deviation of one."""

import numpy as np
import pytest

from app.historian.steady import noise
from app.historian.steady.grid import CELLS, Track
from app.historian.steady.steadiness import Verdict, judge
from tests.support.signals import START, autocorrelated, detector, every, stored

WINDOWS = 2000
SAMPLES = 120  # in a window
TOLERANCE = 4.0
SIGNALS = [(0.0, "all"), (0.9, "all"), (0.0, "one in ten"), (0.9, "one in ten"), (0.9, "deadband")]


def judged(coefficient, how, tolerance, ramp=0.0, variable="y"):
    """Windows that do not overlap. With a ramp, the signal rises for two windows, falls for two, and so on."""
    finder = detector(**{variable: {"tolerance": tolerance}})
    size = SAMPLES * (WINDOWS + 3)
    slope = np.where(np.arange(size) // (2 * SAMPLES) % 2, -ramp, ramp) / SAMPLES
    values = autocorrelated(np.random.default_rng(1), size, coefficient) + np.cumsum(slope)
    series = stored(every(values, finder.grid.window // SAMPLES), how)
    channel = next(channel for channel in finder.channels if channel.variable == variable)
    first = START // finder.grid.cell
    track = Track(channel, series, finder.grid, first, first + CELLS * (WINDOWS + 2))
    ends = first + CELLS * np.arange(2, WINDOWS + 2)
    return judge(track, ends).verdicts, track.windows(track.means, ends)


@pytest.mark.parametrize(("coefficient", "how"), SIGNALS)
def test_rates_of_false_alarms_and_of_ramps_caught(coefficient, how):
    alarms = [
        np.mean(judged(coefficient, how, tolerance, variable=variable)[0] != Verdict.STEADY)
        for variable in "yu"
        for tolerance in (TOLERANCE, None)
    ]
    caught = np.mean(judged(coefficient, how, TOLERANCE, ramp=2 * TOLERANCE)[0] == Verdict.DRIFTING)
    print(f"\n{coefficient}, {how}: false alarms", *(f"{rate:.2%}" for rate in alarms), f"ramps caught {caught:.2%}")
    assert max(alarms) <= 0.05
    assert caught >= 0.99


def test_a_slow_ramp_is_caught_with_no_tolerance_given():
    verdicts, _ = judged(0.0, "all", None, ramp=0.05 * SAMPLES)
    assert np.mean(verdicts == Verdict.DRIFTING) >= 0.99


@pytest.mark.parametrize(("coefficient", "how"), SIGNALS)
def test_the_standard_error_is_honest(coefficient, how):
    _, windows = judged(coefficient, how, None)
    scores = windows.mean(axis=1) / noise.error_of_mean(windows)
    print(
        f"\n{coefficient}, {how}: within two standard errors {np.mean(np.abs(scores) < 2):.1%}, rms {scores.std():.2f}"
    )
    assert np.mean(np.abs(scores) < 2) >= 0.93
    assert 0.6 < scores.std() < 1.1


def test_a_swing_that_ends_where_it_began_is_not_steady():
    finder = detector(y={"tolerance": 1.0})
    series = every(3 * np.cos(np.arange(41) * 2 * np.pi / 10))
    first = START // finder.grid.cell
    track = Track(finder.channels[1], series, finder.grid, first, first + 40)
    assert judge(track, np.array([first + 40])).verdicts[0] == Verdict.SWINGING
