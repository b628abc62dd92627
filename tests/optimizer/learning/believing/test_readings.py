"""Doubt belongs to one reading, and what one output lacks costs the others nothing."""

import copy

import numpy as np
import pytest

from app.benchmark.records import RunSpec
from app.benchmark.runner import run_one
from app.benchmark.scores import mean_gap
from app.optimizer.queries import diagnose
from tests.support.loops import HISTORY, Loop, bowl


@pytest.fixture(scope="module")
def settled():
    return Loop(history=HISTORY, every=2).run(25)


@pytest.fixture
def loop(settled):
    return copy.deepcopy(settled)


def misread(loop, error, count):
    for _ in range(count):
        loop.measure(load=sum(loop.ask().inputs.values()) + error)
    return [m.id for m in loop.measurements[-count:]]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_margin_that_appears_suddenly_is_not_spent_and_is_forgotten(loop, count):
    wild = misread(loop, -0.08, count)
    loop.run(15)
    assert loop.true("load")[-15 - count :].max() <= 1
    assert loop.last.flagged == wild
    assert not loop.notices("plant_changed")


@pytest.mark.parametrize("count", [2, 3])
def test_bad_news_counts_at_once_and_is_forgotten_too(loop, count):
    wild = misread(loop, 0.08, count)
    assert loop.true("load")[-1] + 0.08 <= 1
    assert loop.run(6).true("load")[-1] > 0.985
    assert loop.last.flagged == wild


def test_a_margin_that_lasts_is_one_event_and_is_then_spent(loop):
    loop.shift_load(lambda hour: -0.08).run(25)
    assert len(loop.notices("plant_changed")) == 1
    assert 0.98 < loop.true("load")[-1] <= 1


def test_a_wild_cost_does_not_hide_the_limit_that_was_read_with_it(loop):
    loop.shift_load(lambda hour: 0.05).ask()
    loop.measure(cost=-40.0)
    assert sum(loop.ask().inputs.values()) + 0.05 <= 1


def test_the_notice_names_the_one_output(loop):
    loop.ask()
    loop.measure(cost=-40.0)
    assert [notice.outputs for notice in loop.ask().notices] == [["cost"]]


@pytest.mark.parametrize("reading", [None, 0.9931], ids=["missing", "frozen"])
@pytest.mark.parametrize("stated", [None, 0.002], ids=["estimated", "stated"])
def test_an_output_that_is_lost_changes_no_noise(loop, reading, stated):
    loop.patch({"outputs": {"load": {"noise": stated}}})
    loop.run(1)

    def noises():
        found = diagnose(loop.definition, loop.state, loop.window())
        return found.objective.noise, found.constraints["capacity"].noise

    before = noises()
    for _ in range(15):
        loop.ask()
        loop.measure(load=reading)
    assert noises() == pytest.approx(before, rel=0.3)
    assert loop.ask().predicted.constraints["capacity"].noise == pytest.approx(0.002, rel=0.4)


def test_a_sparse_lab_does_not_hide_a_wild_reading_of_another_output():
    places = np.random.default_rng(3).uniform(0.1, 0.5, (45, 2)).tolist()
    loop = Loop({"outputs": {"load": {"lab": True}}}, history=places)
    for measurement in loop.measurements:
        if measurement.id % 6:
            measurement.outputs["load"] = None
    loop.measurements[19].outputs["cost"] += 0.05
    assert loop.ask().flagged == [20]


def test_a_withdrawn_reading_is_as_if_it_had_not_been_taken(loop):
    loop.ask()
    loop.measure(load=1.007)
    unread = copy.deepcopy(loop)
    unread.measurements[-1].outputs["load"] = None
    assert loop.ask(withdrawn={loop.measurements[-1].id: ["load"]}).inputs == unread.ask().inputs


@pytest.mark.slow
def test_old_wild_readings_are_not_taken_back_as_the_past_grows_vague():
    moves = run_one(RunSpec("williams-otto", 200, scenario="long-run", moves=800)).moves
    cleared = [(m.number, n.measurement_id) for m in moves for n in m.decision.notices if n.kind == "reading_cleared"]
    assert all(move - measurement < 40 for move, measurement in cleared)
    assert mean_gap(moves[400:]) < 0.02


def test_a_change_of_unit_is_seen_although_its_first_reading_sent_the_plant_far_off():
    """The output lies near 0 at the limit, so no ratio to its last readings tells."""
    limit = {"constraints": {"capacity": {"expression": "load <= 0"}}, "model": {"outputs": {"load": "a + b - 1"}}}
    loop = Loop(limit, plant=lambda a, b: bowl(a, b) | {"load": a + b - 1}, history=HISTORY).run(20)
    loop.ask()
    loop.measure(load=5.0)
    loop.plant = lambda a, b: bowl(a, b) | {"load": 1000 * (a + b - 1)}
    assert ("output_shifted", "load") in loop.run(3).alarms()
