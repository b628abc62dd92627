"""An instrument that a person vouched for, against a plant whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from app.optimizer.guard.holding import hold
from app.optimizer.records import Acceptance, Measurement, Situation
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from tests.optimizer.guard.test_watching_on_the_move import KILN, readings
from tests.support.loops import BOWL, Loop, bowl

SMALL_MOVES = {"inputs": {name: {"max_move": 0.05} for name in "ab"}}


def vouched_run(analyser, moves=16):
    """From move 7 on the load reads `analyser(true value, last sound reading, move)`. Its first alarm is overridden."""
    loop, accepted, states = Loop(SMALL_MOVES).run(6), [], ""
    last = loop.measurements[-1].outputs["load"]
    for move in range(moves):
        found = [alarm for alarm in loop.ask(accepted=accepted).alarms if alarm.kind.startswith("output_")]
        states += "." if not found else "v" if found[0].accepted else "A"
        if found and not accepted:
            accepted = [Acceptance(found[0].kind, "load", len(loop.measurements))]
            assert loop.ask(accepted=accepted).alarms[0].accepted
        loop.measure(load=analyser(bowl(**loop.last.inputs)["load"] + 0.002 * loop.rng.normal(), last, move))
    return loop, states


@pytest.mark.parametrize(
    "analyser",
    [lambda _, last, __: last, lambda _, __, move: 0.005 + 5e-5 * np.random.default_rng(move).normal()],
    ids=["frozen", "noise alone"],
)
def test_a_dead_analyser_is_alarmed_again_before_the_plant_passes_its_limit(analyser):
    loop, states = vouched_run(analyser)
    assert states.endswith("AAAA") and "." not in states.lstrip(".")
    assert loop.last.status == "holding" and "does not respond" in loop.last.alarms[0].message
    assert loop.true("load").max() < 1.02


@pytest.mark.parametrize(
    "analyser",
    [lambda true, last, move: last if move < 2 else true, lambda true, *_: true / 100],
    ids=["it paused", "the plant changed"],
)
def test_a_sound_analyser_loses_its_mark_and_is_not_alarmed_again(analyser):
    loop, states = vouched_run(analyser)
    assert states.count("A") == 1 and states.endswith("....")
    assert loop.last.status != "holding"


def after_a_shift(analyser, moves, changes=None):
    """The plant rests at its limit. Then the load reads `analyser(true value)`, and is vouched for."""
    loop = Loop(changes).run(20)
    for move in range(2 + moves):
        inputs = loop.ask(accepted=[Acceptance("output_shifted", "load", 22)] if move >= 2 else []).inputs
        loop.measure(load=analyser(bowl(**inputs)["load"] + 0.002 * loop.rng.normal()))
    return loop


def dead(seed=0):
    rng = np.random.default_rng(seed)
    return lambda _: 0.005 + 5e-5 * rng.normal()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model": None},
        {"inputs": {name: {"max_move": 0.02} for name in "ab"}, "start": {"a": 0.5, "b": 0.4}},
        {"inputs": {name: {"resolution": 0.02} for name in "ab"}},
        {"constraints": {"ratio": {"expression": "a == b"}}},
    ],
    ids=["free", "no model", "short moves", "a grid", "an equality"],
)
def test_a_safe_move_finds_out_a_dead_analyser_that_would_give_a_limit_room(changes):
    loop = after_a_shift(dead(), 7, changes)
    assert "to see whether the reading of load responds" in loop.decisions[22].reason
    assert loop.last.status == "holding" and "does not respond" in loop.last.alarms[0].message
    assert loop.true("load")[22:].max() <= 1


def test_with_no_move_that_would_tell_the_limit_is_kept_by_prediction():
    narrow = {"inputs": {"a": {"lower": 0.545, "upper": 0.555}, "b": {"lower": 0.44, "upper": 0.455}}}
    loop = after_a_shift(dead(), 6, narrow | {"start": {"a": 0.548, "b": 0.442}})
    assert loop.last.alarms[0].accepted and "kept by prediction" in loop.last.alarms[0].message
    assert loop.true("load")[22:].max() <= 1.002


def test_the_room_is_used_once_the_analyser_has_responded():
    loop = after_a_shift(lambda true: true / 100, 10, SMALL_MOVES)
    assert loop.alarms() == [] and loop.true("load")[-1] > 1.3
    assert "recovering" not in [decision.status for decision in loop.decisions[22:]]


def test_a_new_level_that_breaks_a_limit_is_acted_on_at_once():
    assert after_a_shift(lambda true: true * 100, 1).last.status == "recovering"


def findings(definition, measurements, *accepted):
    return [
        (a.variable, a.accepted) for a in hold(definition, {}, measurements, "", Situation(accepted=accepted)).alarms
    ]


@pytest.mark.parametrize(("moved", "stands"), [("a", False), ("b", True)])
def test_only_a_move_that_an_element_depends_on_refutes_its_repeats(moved, stands):
    changes = {"outputs": {"load": {"size": 2, "noise": 0.005}}, "model": None}
    definition, rng = parse_definition(merge_patch(BOWL, changes)), np.random.default_rng(0)
    points = [{"a": a, "b": b} for a, b in rng.uniform(0.2, 0.5, (20, 2))] + [{"a": 0.3, "b": 0.3}] * 4
    points += [{"a": 0.3, "b": 0.3} | {moved: 0.3 + 0.04 * n} for n in range(1, 5)]
    measurements = [
        Measurement(n, point, {"cost": rng.normal(), "load": [rng.normal(), point["a"] if n <= 20 else 0.3000123]})
        for n, point in enumerate(points, 1)
    ]
    assert findings(definition, measurements[:24]) == [("load[1]", False)]
    assert findings(definition, measurements, Acceptance("output_frozen", "load[1]", 24)) == [("load[1]", stands)]


def test_on_the_move_an_output_is_given_its_settling_time_to_respond():
    feeds = np.concatenate([np.linspace(3, 5, 20), [5.0] * 15, [6.0] * 15])
    heats = np.where(np.arange(50) < 28, 50 + 4 * feeds + 0.2 * np.random.default_rng(0).normal(size=50), 70.0123456)
    measurements, word = readings(feeds, feeds, heats), Acceptance("output_frozen", "heat", 34)
    measurements[33] = replace(measurements[33], outputs={"heat": None})
    assert findings(KILN, measurements[:34]) == [("heat", False)]
    assert findings(KILN, measurements[:42], word) == [("heat", True)]
    assert findings(KILN, measurements, word) == [("heat", False)]
    assert findings(KILN, measurements, word, replace(word, measurement_id=50)) == [("heat", True)]


def wandering_then_dead(seed, readings):
    """20 sound measurements, then those of a plant that mostly moves a little and seldom stands still."""
    rng, analyser = np.random.default_rng(seed), dead(seed)
    steps = rng.normal(0, 0.01, (readings, 2)) * (rng.random((readings, 1)) < 0.8)
    points = np.vstack([rng.uniform(0.3, 0.5, (20, 2)), 0.4 + steps.cumsum(axis=0)]).tolist()
    return [
        Measurement(n, {"a": a, "b": b}, {"cost": rng.normal(), "load": a + b if n <= 20 else analyser(0)})
        for n, (a, b) in enumerate(points, 1)
    ]


@pytest.mark.parametrize("seed", range(30))
def test_noise_alone_is_not_taken_for_a_response(seed):
    definition, measurements = parse_definition(BOWL), wandering_then_dead(seed, 20)
    word = Acceptance("output_shifted", "load", 22)
    assert all(findings(definition, measurements[:count], word) for count in range(23, 41))


def test_a_trial_outlasts_the_measurement_at_which_the_word_was_given():
    measurements = wandering_then_dead(0, 40)
    given = measurements[:20] + measurements[30:]
    assert findings(parse_definition(BOWL), given, Acceptance("output_shifted", "load", 22)) == [("load", False)]
