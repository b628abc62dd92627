"""A known plant goes through what historians do to it. Whatever comes out must be true."""

from dataclasses import dataclass

import numpy as np
import pytest

from app.historian.advice.preview import advise
from app.historian.advice.suggestions import revised
from app.historian.steady.detection import Detector, Used
from app.historian.steady.status import status
from app.historian.transient.intervals import detector_for
from app.optimizer.records import Measurement
from app.optimizer.watching.instruments import check_instruments
from app.optimizer.watching.window import Window
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from app.plant.statement import Statement
from app.reading.series import SECOND, Series, merge

MINUTE, BEGINNING = 60 * SECOND, 1_740_000_000 * SECOND
NOISE = 0.01
PLANT = {
    "id": "any",
    "inputs": {"t": {"lower": 60, "upper": 100}},
    "outputs": {"y": {}, "other": {}},
    "objective": {"maximize": "other"},
    "constraints": {"purity": {"expression": "y <= 3"}},
    "steady_state": {"window": "20 min", "settling_time": "40 min"},
}


def at_rest(t):
    return 1.5 + 0.05 * (np.asarray(t) - 80)


def lagged(values, lag=6.0):
    out = np.array(values, dtype=float)
    for minute in range(1, len(out)):
        out[minute] = out[minute - 1] + (values[minute] - out[minute - 1]) / lag
    return out


def series(minutes, values):
    return Series(BEGINNING + np.asarray(minutes, dtype=np.int64) * MINUTE, np.asarray(values, dtype=float))


def polled(values):
    return series(np.arange(len(values)), values)


def on_change(values, deadband=0.0):
    kept = [0]
    for minute, value in enumerate(values):
        kept += [minute] * bool(abs(value - values[kept[-1]]) > deadband)
    return series(kept, values[kept])


def corners(values, deviation):
    """The fewest points from each of which a line stays within the deviation, as a historian keeps them."""
    kept = [0]
    for minute in range(2, len(values)):
        between = np.arange(kept[-1], minute + 1)
        line = np.interp(between, between[[0, -1]], values[between[[0, -1]]])
        kept += [minute - 1] * bool(np.abs(line - values[between]).max() > deviation)
    return series([*kept, len(values) - 1], values[[*kept, -1]])


def points_of(samples, definition=None, **changes):
    detector = detector_for(definition or parse_definition(merge_patch(PLANT, changes)))
    return detector.detect(samples, BEGINNING, BEGINNING + 10**6 * MINUTE, Used())


@dataclass
class Recording:
    t: np.ndarray
    samples: dict
    settings: dict
    single_error: float  # of y, where a measurement states none

    @classmethod
    def drawn(cls, rng):
        t, has_ramps = [80.0] * 200, rng.random() < 0.5
        for _ in range(6):
            level = rng.uniform(68, 92)
            t += np.linspace(t[-1], level, rng.integers(100, 300) if has_ramps and rng.random() < 0.6 else 1)[
                1:
            ].tolist()
            t += [level] * rng.integers(120, 300)
        t = np.array(t)
        y, other = (lagged(at_rest(t)) * scale + rng.normal(0, NOISE * scale, len(t)) for scale in (1, 40))

        settings, way = (
            {"t": {}, "y": {}},
            rng.choice(["polled", "corners"] if has_ramps else ["polled", "corners", "change"]),
        )
        samples = {"t": {"polled": polled, "change": on_change, "corners": lambda v: corners(v, 0.05)}[way](t)}
        if way != "polled" and rng.random() < 0.5:
            settings["t"] = {"interpolation": "linear" if way == "corners" else "step"}

        step, cycle = rng.choice([0, 0.01, 0.05]), rng.choice([1, 1, 10, 30])
        y = np.round(y / step) * step if step else y
        y = y[np.arange(len(y)) // cycle * cycle]
        for start in rng.integers(0, len(y), 3):
            y[start : start + rng.integers(1, 6)] = np.nan
        samples |= {"y": polled(y), "other": polled(other)}
        for start in rng.integers(0, len(y), 2):
            samples["other"] = samples["other"].take(
                np.abs(np.arange(len(samples["other"])) - start) > rng.integers(30)
            )

        for key, whole in samples.items():
            order = rng.permutation(np.append(np.arange(len(whole)), rng.integers(0, len(whole), 50)))
            samples[key] = Series()
            for batch in np.array_split(order, 4):
                samples[key] = merge(samples[key], whole.take(batch)).series
        return cls(t, samples, {"inputs": {"t": settings["t"]}}, np.hypot(NOISE, step / 3))


@pytest.mark.parametrize("seed", range(40))
def test_every_measurement_is_within_its_error_of_the_truth_and_a_sound_plant_raises_no_alarm(seed):
    recording = Recording.drawn(np.random.default_rng(seed))
    definition = parse_definition(merge_patch(PLANT, recording.settings | {"steady_state": {"max_period": "1 h"}}))
    points = points_of(recording.samples, definition)

    assert sum(point.values["outputs"]["y"] is not None for point in points) >= 6
    for point in points:
        true_t = recording.t[(point.period[0] - BEGINNING) // MINUTE : (point.period[1] - BEGINNING) // MINUTE].mean()
        assert point.values["inputs"]["t"] == pytest.approx(true_t, abs=0.8)  # less would not show in the outputs
        if (y := point.values["outputs"]["y"]) is not None:
            error = point.standard_errors.get("y", recording.single_error)
            assert y == pytest.approx(at_rest(true_t), abs=4 * error + NOISE)

    made = [
        Measurement(number, each.values["inputs"], each.values["outputs"], may_repeat=each.may_repeat)
        for number, each in enumerate(points, 1)
    ]
    for count in range(1, len(made) + 1):
        assert check_instruments(Window.of(definition, Statement(definition), made[:count], [])).findings == []


def steady_plant(minutes=600, seed=0):
    rng = np.random.default_rng(seed)
    y, other = at_rest(80) + rng.normal(0, NOISE, minutes), 60 + rng.normal(0, 0.4, minutes)
    return y, {"t": polled(np.full(minutes, 80.0)), "other": polled(other)}


def readings(points):
    return [y for point in points if (y := point.values["outputs"]["y"]) is not None]


@pytest.mark.parametrize("learn_from", ["steady", "transients"])
@pytest.mark.parametrize(
    ("dead", "share", "run"), [(0, 0.5, 1), (0, 0.8, 1), (0, 0.3, 4), (0, 0.5, 30), (-0.5, 0.4, 2)]
)
def test_an_instrument_that_is_dead_for_part_of_the_time_is_never_averaged_with_its_readings(
    learn_from, dead, share, run
):
    y, samples = steady_plant()
    y[np.repeat(np.random.default_rng(1).random(600) < share, run)[:600]] = dead

    points = points_of(samples | {"y": polled(y)}, steady_state={"learn_from": learn_from})
    assert np.abs(np.array(readings(points)) - 1.5).max(initial=0) < 0.05


@pytest.mark.parametrize("period", [50, 90, 150])
def test_the_crest_of_a_slow_cycle_is_no_steady_state_and_the_advice_gives_whole_cycles(period):
    y, samples = steady_plant(1500)
    samples["y"] = polled(y + 0.3 * np.sin(2 * np.pi * np.arange(1500) / period))
    assert readings(points_of(samples)) == []

    definition = parse_definition(PLANT)
    found = readings(points_of(samples, revised(definition, advise(definition, samples).suggestions)))
    assert found and found == pytest.approx([1.5] * len(found), abs=0.02)


@pytest.mark.parametrize(
    "record",
    [
        lambda y: on_change(y, 0.03),
        lambda y: on_change(y.round(1)),
        lambda y: corners(y, 0.035),
        lambda y: polled(y.round(1)),
        lambda y: polled(y[np.arange(len(y)) // 120 * 120]),
    ],
    ids=["deadband", "rounded on change", "corners", "rounded", "very slow"],
)
def test_however_an_output_is_recorded_the_advice_gives_settings_that_work(record):
    t = np.repeat([80.0, 86, 74, 82, 90, 78, 70, 84], 300)
    y, samples = steady_plant(len(t))
    # A result from the very moment of a move is still the old point's.
    change = np.append(0, lagged(at_rest(t))[:-1] - at_rest(80))
    samples = {"t": polled(t), "y": record(y + change), "other": polled(samples["other"].values + 40 * change)}

    definition = parse_definition(PLANT)
    points = points_of(samples, revised(definition, advise(definition, samples).suggestions))
    read = [(p.values["inputs"]["t"], p.values["outputs"]["y"]) for p in points if p.values["outputs"]["y"] is not None]
    assert len({round(t) for t, _ in read}) >= 6
    assert [y for _, y in read] == pytest.approx(at_rest([t for t, _ in read]), abs=0.06)


def test_a_setpoint_that_is_sent_on_change_stands_although_the_plant_fouls():
    t = np.repeat([80.0, 86, 74], 400)
    y, samples = steady_plant(len(t))
    samples |= {"t": on_change(t), "y": polled(y + lagged(at_rest(t)) - 1.5 + np.linspace(0, 0.25, len(t)))}

    assert Detector(parse_definition(PLANT)).doubts(samples) == []
    assert {point.values["inputs"]["t"] for point in points_of(samples)} == {80, 86, 74}


@pytest.mark.parametrize(("cycle", "digits", "minutes_frozen"), [(1, 6, 25), (1, 3, 25), (30, 3, 200)])
def test_an_analyser_that_really_freezes_is_still_found(cycle, digits, minutes_frozen):
    y, samples = steady_plant()
    y = y[np.arange(600) // cycle * cycle].round(digits)
    y[-minutes_frozen:] = y[-minutes_frozen]

    found = status(Detector(parse_definition(PLANT)), samples | {"y": polled(y)}, BEGINNING + 599 * MINUTE, None)
    assert found.variables["y"].state == "frozen"
