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
