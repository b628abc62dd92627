"""The report, held against a plant whose truth is known."""

from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.benchmark.scratch import scratch_service
from app.plant.definition import Range
from app.plant.grades import merge_patch
from app.service import approvals, measurements, plants, setpoints
from app.service.measurements import NewMeasurement
from app.service.reporting.hands import Way
from app.service.reporting.report import report
from plant_sim.changing.unit import Conditions, Unit

START, BY_HAND, BEGINNING = {"F": 9.0, "T": 80.0}, {"F": 9.6, "T": 83.0}, datetime(2025, 3, 3, tzinfo=UTC)


class Audited:
    """A measurement every two hours."""

    def __init__(self, service, mode="auto"):
        self.service, self.rng, self.inputs = service, np.random.default_rng(1), START
        self.gains, self.is_past = [], []
        plants.create(service, Unit(Conditions()).definition() | {"mode": mode, "stale_after": 3e8}, "test")
        self.run(1)

    def run(self, count, *, at=None, **conditions):
        """It follows its setpoints, unless it is put `at` some inputs."""
        plant = Unit(Conditions(**conditions))
        for _ in range(count):
            self.inputs = at or (self.setpoint().inputs if self.gains else START)
            truth = plant.evaluate(self.inputs)
            read = {name: self.rng.normal(value, plant.noise[name]) for name, value in truth.outputs.items()}
            measurements.add(self.service, "unit", NewMeasurement(self.inputs, read, {"z": 1}, self.time), "test")
            self.gains.append(2 * (truth.objective - plant.evaluate(START).objective))
            self.is_past.append(truth.constraints["purity"] > 0)
        return self

    def setpoint(self):
        return setpoints.solve(self.service, "unit")

    def switch(self, mode):
        edit = partial(merge_patch, patch={"mode": mode})
        plants.redefine(self.service, "unit", edit, "test", versions=None, reason=None)
        return self

    @property
    def time(self):
        return BEGINNING + timedelta(hours=2 * len(self.gains))

    def report(self, since=0):
        return report(self.service, "unit", BEGINNING + timedelta(hours=2 * since), self.time)


@pytest.fixture
def audited():
    with scratch_service(solves_in_process=True) as service:
        yield partial(Audited, service)


def deviations(estimate, truth):
    return abs(estimate.mean - truth) / estimate.sd


@pytest.mark.parametrize(
    ("at", "activity"),
    [(6, 1.1), *(pytest.param(*case, marks=pytest.mark.slow) for case in [(4, 1.1), (6, 1.25), (3, 0.9), (14, 1.1)])],
)
def test_a_change_that_nobody_measured_is_not_claimed(audited, at, activity):
    unit = audited().run(at - 1).run(22 - at, activity=activity)
    benefit = unit.report().benefit
    assert deviations(benefit.total, sum(unit.gains)) < 2.5 and benefit.total.sd < 0.2 * sum(unit.gains)


def test_nor_is_one_that_an_operator_answers_by_hand(audited):
    unit = audited("advisory")
    unit.setpoint()
    benefit = unit.switch("off").run(5, at=START).run(54, at={"F": 9.6, "T": 80.0}, activity=1.1).report().benefit
    assert deviations(benefit.total, sum(unit.gains)) < 2.5 and benefit.from_setpoints.mean == 0


def test_a_plant_that_stands_still_has_a_narrow_range_and_keeps_its_gain_until_it_is_put_back(audited):
    unit = audited().run(14).switch("off")
    benefit = unit.run(10, at=unit.inputs).run(3, at=START).run(5, at=BY_HAND).report().benefit

    ours, theirs = sum(unit.gains[:25]), sum(unit.gains[25:])
    assert deviations(benefit.from_setpoints, ours) < 2 and benefit.from_setpoints.sd < 0.1 * ours
    assert deviations(benefit.from_hand_moves, theirs) < 2 and benefit.from_hand_moves.mean > 0.7 * theirs
    assert benefit.from_setpoints.mean + benefit.from_hand_moves.mean == pytest.approx(benefit.total.mean)
    assert unit.report(since=25).benefit.from_setpoints.mean == 0


def test_advice_that_is_ignored_earns_nothing_and_advice_that_is_taken_only_what_it_adds(audited):
    unit = audited("advisory")
    for inputs in [START] * 3 + [BY_HAND] * 4:
        unit.setpoint()
        unit.run(1, at=inputs)
    ignored = unit.report().benefit
    assert ignored.from_setpoints.mean == 0 < ignored.from_hand_moves.mean == ignored.total.mean

    by_hand = unit.gains[-1]
    for _ in range(6):
        unit.run(1, at=approvals.approve(unit.service, "unit", unit.setpoint().id, "test", None).inputs)
    taken = unit.report(since=8).benefit
    added = sum(unit.gains[8:]) - 6 * by_hand
    assert taken.from_setpoints.mean == pytest.approx(added, rel=0.2) and added > 6 * by_hand


@pytest.mark.parametrize("worst", [0.02, 0.04, 0.1])
def test_time_past_a_limit_is_near_the_truth_though_the_excess_is_lost_in_the_noise(audited, worst):
    """The impurity creeps through its limit, and its noise is 0.015."""
    unit = audited("advisory")
    unit.setpoint()
    for excess in np.linspace(-0.06, worst, 130):
        unit.run(1, at={"F": 10.0, "T": 92.0}, ambient=(np.log(1.5 + excess) / 0.055 - 7) / 0.15)
    found, true = unit.report().seconds_past_limit, 7200 * sum(unit.is_past)
    assert found == {"purity": pytest.approx(true, rel=0.25), "pressure": 0}


MOVES = st.lists(st.tuples(st.integers(0, 20), st.booleans()), min_size=1, max_size=12)


def way_after(moves, baseline=10):
    way = Way(Range(0, 20, np.inf, 0))
    way.start_at(baseline)
    for value, is_asked in moves:
        if is_asked:
            way.ask_for(value)
        way.follow(value)
    return way


@settings(derandomize=True, max_examples=200, deadline=None)
@given(MOVES)
def test_each_step_of_an_inputs_way_belongs_to_whoever_last_went_out_along_it(moves):
    owners, position = {}, 10
    for value, is_asked in moves:
        side = np.sign(value - 10)
        owners |= {at: not is_asked for at in range(10, value, side or 1) if (at - position) * side >= 0}
        position = value
    if position != 10:
        steps = range(10, position, np.sign(position - 10))
        assert way_after(moves).hand_share == pytest.approx(np.mean([owners[at] for at in steps]))


def test_a_shutdown_and_a_valve_that_sits_a_little_off_are_no_moves_by_hand():
    way = way_after([(16, True), (-50, False), (16, False)])
    way.ask_for(17)
    assert not way.follow(17.6) and way.hand_share == 0
