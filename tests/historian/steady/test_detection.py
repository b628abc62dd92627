import numpy as np
import pytest

from app.historian.steady.detection import Used
from app.reading.series import DAY, Series, merge
from tests.support.signals import MINUTE, START, detect, detector, every, plateaus, waiting

LAB = {"more_outputs": {"purity": {"lab": True}}}


def minutes(point):
    return tuple((time - START) / MINUTE for time in point.period)


def noisy(level, size, seed=3):
    return level + 0.1 * np.random.default_rng(seed).standard_normal(size)


def test_each_plateau_becomes_one_measurement_after_the_settling_time():
    points = detect(detector(), plateaus([4.6, 6, 5]))
    assert [minutes(point) for point in points] == [(0, 80), (110, 170), (200, 260)]
    assert [point.values["inputs"] for point in points] == [{"u": 4.6}, {"u": 6}, {"u": 5}]
    for point in points:
        error = point.standard_errors["y"]
        assert point.values["outputs"]["y"] == pytest.approx(10 * point.values["inputs"]["u"], abs=3 * error)
        assert error < 0.05


def test_the_settling_time_is_waited_out_even_if_the_outputs_show_nothing():
    samples = {"u": every([4] * 5 + [6] * 80), "y": every(noisy(50, 85))}
    assert [minutes(p) for p in detect(detector(steady_state={"settling_time": "45 min"}), samples)] == [(50, 70)]


def test_with_no_settling_time_the_outputs_own_transient_is_waited_out():
    points = detect(detector(steady_state={"settling_time": 0}), plateaus([4, 8], noise=0.02))
    assert [point.values["outputs"]["y"] for point in points] == pytest.approx([40, 80], abs=0.1)


@pytest.mark.parametrize("move", [[5, 5, 5], [4.2, 4.4, 4.6, 4.8, 5, 4.8, 4.6, 4.4]])
def test_a_move_there_and_back_is_a_move(move):
    u = [4] * 10 + move + [4] * (35 - len(move))
    assert detect(detector(), {"u": every(u), "y": every(noisy(50, 45))}) == []


def test_a_disturbance_has_to_settle_too_and_is_measured():
    finder = detector(disturbances={"d": {"nominal": 2}})
    samples = {"u": every([4] * 60), "d": every([2] * 10 + [3] * 50), "y": every(noisy(50, 60))}
    assert [(minutes(p), p.values["disturbances"]) for p in detect(finder, samples)] == [((30, 50), {"d": 3})]


def test_a_long_steady_state_is_split_at_max_period_and_used_time_is_not_used_again():
    finder, samples = detector(steady_state={"max_period": "1 h"}), plateaus([4], minutes=130)
    assert [minutes(point) for point in detect(finder, samples)] == [(0, 60), (60, 120)]
    used = Used([(START + 30 * MINUTE, START + 70 * MINUTE)])
    assert [minutes(point) for point in detect(finder, samples, used)] == [(0, 20), (70, 110)]


def test_scale_offset_and_valid_range():
    raw = noisy(122, 30)
    raw[7] = -9999
    finder = detector(y={"tag": " TI-1 ", "scale": 5 / 9, "offset": -160 / 9, "valid": {"lower": 0}})
    (point,) = detect(finder, {"u": every([4] * 30), "ti-1": every(raw)})
    assert point.values["outputs"]["y"] == pytest.approx(50, abs=0.05)


def test_an_analysers_delay_is_taken_out():
    samples = plateaus([4, 6], minutes=60)
    samples["y"] = Series(samples["y"].times + 45 * MINUTE, samples["y"].values)
    points = detect(detector(y={"delay": "45 min"}), samples)
    assert [(p.values["inputs"]["u"], round(p.values["outputs"]["y"])) for p in points] == [(4, 40), (6, 60)]


def test_vectors_are_found_element_by_element():
    finder = detector(u={"size": 2, "tag": ["a", "b"]}, y={"size": 2}, objective={"maximize": "y[0]"})
    samples = {"a": every([1] * 25), "b": every([2] * 25), "y[0]": every(noisy(5, 25)), "y[1]": every([np.nan] * 25)}
    (point,) = detect(finder, samples)
    assert point.values["inputs"] == {"u": [1, 2]}
    assert point.values["outputs"] == {"y": [pytest.approx(5, abs=0.1), None]}


@pytest.mark.parametrize(("value", "state"), [(7.0, "frozen"), (np.nan, "bad")])
def test_a_frozen_or_bad_output_is_flagged_and_left_out_but_a_flat_setpoint_is_not(value, state):
    finder = detector(more_outputs={"z": {}})
    samples = {"u": every([4] * 30), "y": every(noisy(50, 30)), "z": every([value] * 30)}
    assert [point.values["outputs"]["z"] for point in detect(finder, samples)] == [None]
    assert {name: v.state for name, v in waiting(finder, samples).variables.items()} == {
        "u": "steady",
        "y": "steady",
        "z": state,
    }


def test_an_output_that_may_be_flat_is_believed():
    samples = {"u": every([4] * 30), "y": every([0] * 30)}
    assert detect(detector(), samples) == []
    assert "frozen at 0" in waiting(detector(), samples).waiting_for
    assert [point.values["outputs"] for point in detect(detector(y={"may_be_flat": True}), samples)] == [{"y": 0}]


def test_a_bad_input_gives_no_measurement():
    assert detect(detector(), {"u": every([4] + [np.nan] * 59), "y": every(noisy(50, 60))}) == []


def test_a_setpoint_sent_once_holds_but_a_polled_one_that_stops_does_not():
    outputs = every(noisy(50, 130))
    assert [minutes(p) for p in detect(detector(), {"u": every([4]), "y": outputs})] == [(0, 120)]
    stopped = {"u": every([4] * 25), "y": outputs}
    assert [minutes(p) for p in detect(detector(), stopped)] == [(0, 20)]
    assert waiting(detector(), stopped).waiting_for.startswith("No sample of u for 105 min")
    assert [minutes(p) for p in detect(detector(u={"max_gap": "8 h"}), stopped)] == [(0, 120)]


def test_no_measurement_is_made_of_a_gap():
    samples = plateaus([4], minutes=200)
    kept = (np.arange(200) < 25) | (np.arange(200) >= 150)
    points = detect(detector(), {key: series.take(kept) for key, series in samples.items()})
    assert all(end <= 45 or start >= 140 for start, end in map(minutes, points))
    assert len(points) == 2


def test_a_slow_analyser_needs_its_max_gap():
    samples = {"u": every([4] * 100), "y": every(noisy(50, 7), step=15 * MINUTE)}
    assert detect(detector(), samples) == []
    assert "max_gap" in waiting(detector(), samples).waiting_for
    assert detect(detector(y={"max_gap": "20 min", "tolerance": 1}), samples)


def test_decades_between_two_runs_of_data_cost_nothing():
    finder = detector(steady_state={"window": 0.02})
    runs = [every(noisy(50, 25), step=1000, start=start) for start in (START - 10_000 * DAY, START)]
    y = merge(*runs).series
    assert len(detect(finder, {"u": Series(y.times, np.full(50, 4.0)), "y": y})) == 2


def lab(*results):
    return Series(START + MINUTE * np.array([at for at, _ in results]), np.array([value for _, value in results]))


def test_a_lab_result_joins_the_period_in_which_it_was_drawn_and_none_is_waited_for():
    samples = plateaus([4, 6, 5]) | {"purity": lab((30, 0.91), (95, 0.5), (230, 0.95))}
    assert [point.values["outputs"]["purity"] for point in detect(detector(**LAB), samples)] == [0.91, None, 0.95]


@pytest.mark.parametrize(("objective", "repeated"), [("y", False), ("y * purity", True)])
def test_a_late_lab_result_gets_the_inputs_of_its_time_and_only_the_outputs_it_needs(objective, repeated):
    finder, samples = detector(**LAB, objective={"maximize": objective}), plateaus([4, 6])
    periods = [point.period for point in detect(finder, samples)]
    samples["purity"] = lab((30, 0.91))
    (point,) = detect(finder, samples, Used(periods))
    assert (point.values["inputs"], point.values["outputs"]["purity"]) == ({"u": 4}, 0.91)
    assert (point.values["outputs"]["y"] is not None) == repeated
    assert detect(finder, samples, Used(periods, lambda marks: set(point.marks))) == []


def test_a_lab_value_that_is_repeated_on_every_row_counts_only_when_it_is_new():
    samples = plateaus([4, 6, 5]) | {"purity": every([0.8] * 130 + [0.9] * 140)}
    assert [point.values["outputs"]["purity"] for point in detect(detector(**LAB), samples)] == [None, 0.9, None]


def test_a_plant_with_only_lab_outputs():
    samples = {"u": every([4] * 60 + [6] * 60), "y": lab((30, 0.91), (65, 0.5), (110, 0.95))}
    points = detect(detector(y={"lab": True}), samples)
    assert [(p.values["inputs"]["u"], p.values["outputs"]["y"]) for p in points] == [(4, 0.91), (6, 0.95)]


def test_the_state_says_what_it_waits_for():
    finder = detector(u={"unit": "degC", "tolerance": 0.2}, steady_state={"window": "10 min"})
    y = every(noisy(50, 61), step=MINUTE // 2)

    def sentence(u):
        return waiting(finder, {"u": every(u, step=MINUTE // 2), "y": y}).waiting_for

    assert sentence(4 + 0.02 * np.arange(61)) == "u still drifting 0.4 degC in 10 min"
    assert sentence([4] * 48 + [6] * 13) == "u moved 6 min ago; settling and averaging take another 14 min"
    assert sentence([4] * 61).startswith("Steady")
    assert waiting(finder, {"y": y}).waiting_for == "No samples of u have arrived"
