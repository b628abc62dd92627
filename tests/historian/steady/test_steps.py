"""Steps in noisy signals. The rates are those that docs/historians.md states, for noise with a deviation of one."""

import numpy as np
import pytest

from app.historian.steady import steps
from app.historian.steady.grid import CELLS, Track
from app.historian.steady.steadiness import Verdict, judge
from tests.support.signals import MINUTE, START, autocorrelated, detect, detector, every, stored, waiting

STEPS = 250
SAMPLES = 120  # in a window, in the settling time, and in the output's dead time
WINDOWS_A_STEP = 4
INTERVAL = 20 * MINUTE // SAMPLES


def stepping(size, coefficient, how):
    """An input that steps at random times, its output, and the times of the first stored sample after each step."""
    rng = np.random.default_rng(size)
    length = WINDOWS_A_STEP * SAMPLES
    at = length * np.arange(1, STEPS + 1) + rng.integers(0, SAMPLES, STEPS)
    moves = np.zeros(length * (STEPS + 1))
    moves[at] = size * (-1) ** np.arange(STEPS)
    u = 40 + np.cumsum(moves)
    y = np.concatenate([u[:SAMPLES], u[:-SAMPLES]])
    samples = {
        name: stored(every(values + autocorrelated(rng, len(u), coefficient), INTERVAL), how)
        for name, values in (("u", u), ("y", y))
    }
    times = samples["u"].times
    return samples, times[times.searchsorted(START + at * INTERVAL)]


def rates(size, coefficient, how, tolerance):
    """The share of steps whose transient got into a measurement, and that of truly steady windows found."""
    finder = detector(u={"upper": 100, "tolerance": tolerance}, y={"tolerance": tolerance})
    samples, moves = stepping(size, coefficient, how)
    grid = finder.grid
    starts, ends = np.array([point.period for point in detect(finder, samples)]).T
    false = np.mean([np.any((ends > step) & (starts < step + grid.window)) for step in moves])
    first = START // grid.cell
    windows = first + np.arange(2 * CELLS, CELLS * WINDOWS_A_STEP * (STEPS + 1) - CELLS)
    moments = windows * grid.cell
    windows = windows[moves.searchsorted(moments) == moves.searchsorted(moments - 2 * grid.window, "right")]
    tracks = [Track(channel, samples[channel.key], grid, first, windows[-1] + CELLS) for channel in finder.channels]
    return false, np.mean(np.all([judge(track, windows).verdicts == Verdict.STEADY for track in tracks], axis=0))


@pytest.mark.parametrize("size", [4, 8, 16])
@pytest.mark.parametrize(("coefficient", "how"), [(0.0, "all"), (0.9, "all"), (0.0, "one in ten")])
@pytest.mark.slow
def test_rates_of_false_steady_states_at_a_step(size, coefficient, how):
    false, found = zip(*(rates(size, coefficient, how, tolerance) for tolerance in (4.0, None)), strict=True)
    print(
        f"\n{coefficient}, {how}, {size} sd: false {false[0]:.1%} {false[1]:.1%}, found {found[0]:.1%} {found[1]:.1%}"
    )
    assert min(found) >= 0.95
    assert size < 8 or max(false) < 0.01


@pytest.mark.parametrize("coefficient", [0.0, 0.9])
def test_the_quick_first_look_at_a_long_history_loses_no_step(coefficient, monkeypatch):
    finder, (samples, _) = detector(), stepping(3, coefficient, "all")
    first = START // finder.grid.cell
    track = Track(finder.channels[1], samples["y"], finder.grid, first, first + 8000)
    arguments = track, first + np.arange(1, 8001), np.zeros(8000)
    quick = steps.latest_steps(*arguments)
    monkeypatch.setattr(steps, "_SPANS_AT_A_TIME", 10_000)
    assert np.array_equal(quick, steps.latest_steps(*arguments))
    assert len(np.unique(quick)) > 30


def noisy(levels, seed, sd=0.2):
    return every(np.asarray(levels) + sd * np.random.default_rng(seed).standard_normal(len(levels)), MINUTE // 2)


def spans(points):
    return [tuple((time - START) / MINUTE for time in point.period) for point in points]


@pytest.mark.parametrize("tolerance", [None, 0.8])
@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_step_gives_the_points_of_a_clean_one(seed, tolerance):
    samples = {"u": noisy([7.8] * 100 + [9.5] * 140, seed), "y": noisy([80] * 140 + [88] * 100, seed + 100, 0.3)}
    points = detect(detector(u={"upper": 15, "tolerance": tolerance}), samples)
    assert (spans(points)[0], spans(points)[1][0]) == ((0, 40), 70)
    before, *after = [(point.values["inputs"]["u"], point.values["outputs"]["y"]) for point in points]
    assert before == pytest.approx((7.8, 80), abs=0.15)
    assert all(point == pytest.approx((9.5, 88), abs=0.15) for point in after)


@pytest.mark.parametrize("moved", [[7] * 8, [6.6] * 12 + [8.2] * 70, np.linspace(5, 7, 10).tolist() + [7] * 70])
def test_a_pulse_a_staircase_and_a_ramp_are_waited_out(moved):
    levels = ([5] * 50 + moved + [5 if len(moved) < 10 else moved[-1]] * 100)[:160]
    periods = spans(detect(detector(), {"u": noisy(levels, 1), "y": noisy([50] * 160, 2)}))
    assert periods[0] == (0, 20)
    assert 48 <= periods[1][0] <= 52


@pytest.mark.parametrize("sd", [0, 0.1])
@pytest.mark.parametrize("hold", [7, 10, 16, 30, 50])
def test_a_step_test_whose_moves_follow_each_other_closely_gives_no_measurement(hold, sd):
    levels = np.repeat(np.resize([4, 6, 3, 7, 5, 8], 600 // hold), hold)
    periods = spans(detect(detector(), {"u": noisy(levels, 1, sd), "y": noisy([50] * len(levels), 2)}))
    assert periods == ([(0, 20)] if hold >= 40 else [])


def test_an_output_that_steps_by_itself_is_not_averaged_across_the_step():
    samples = {"u": every([4] * 60), "y": noisy([50] * 62 + [51.6] * 58, 1)}
    assert spans(detect(detector(), samples)) == [(0, 20), (31, 51)]


def test_the_state_counts_from_the_step():
    samples = {"u": noisy([5] * 60 + [6.6] * 13, 1), "y": noisy([50] * 73, 2)}
    assert waiting(detector(), samples).waiting_for == "u moved 6 min ago; settling and averaging take another 34 min"
    samples = {"u": noisy([5] * 73, 1), "y": noisy([50] * 68 + [52] * 5, 2)}
    assert waiting(detector(), samples).waiting_for == "y stepped 2 min ago; averaging takes another 18 min"


@pytest.mark.parametrize("settings", [{}, {"tolerance": 1}, {"max_gap": "30 min"}])
@pytest.mark.parametrize("calm", [0, 10, 26, 34])
@pytest.mark.parametrize("silence", [8, 67])
def test_a_runaway_before_a_gap_makes_no_measurement(silence, calm, settings):
    y = noisy([70] * calm + list(range(70, 89, 3)) + [70] * (2 * silence + 6), 1)
    kept = np.r_[: calm + 7, len(y) - 6 : len(y)]
    samples = {"u": noisy([5] * len(y), 2, 0.03).take(kept), "y": y.take(kept)}
    assert detect(detector(y=settings), samples) == []


def test_a_period_does_not_reach_into_an_outage():
    kept = np.r_[:70, 200:300]
    samples = {"u": every([5] * 300, MINUTE // 2).take(kept), "y": noisy([50] * 300, 2).take(kept)}
    assert spans(detect(detector(), samples)) == [(0, 20), (100, 140)]
