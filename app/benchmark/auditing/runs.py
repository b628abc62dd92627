"""Closed loops through the service, each of which keeps its true books."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, partial
from itertools import pairwise
from typing import Literal

import numpy as np

from app.benchmark.auditing.books import Books
from app.benchmark.restless.trial import ACTOR, TrialSpec, closed_loop
from app.optimizer.records import Point
from app.plant.grades import merge_patch
from app.plant.parsing import parse_definition
from app.service import disturbances, history, measurements, plants, setpoints
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.measurements import NewMeasurement
from app.service.reporting.onoff import planning
from plant_sim.changing.simulation import BEGINNING, ChangingSimulation
from plant_sim.plant import Document, Plant
from plant_sim.restless.family import Member
from plant_sim.restless.simulation import SPELLS_TO_SETTLE, RestlessSimulation
from plant_sim.simulation import Simulation

Kind = Literal["still", "stepped", "changing", "left alone", "restless", "tested", "restless, tested"]
STILL_HOURS = 60
SETTLING_TIMES = 15
_SWITCHED_OFF_AT, _TESTED_FROM = 25, 15  # measurements
_PAIRS, _SPELL = 4, 3  # the length is in settling times
_STEP_BETWEEN, _STEP_SIZES = (2, 12), (0.1, 0.5)  # measurements; and shares of the possible gain


@dataclass(frozen=True)
class Case:
    kind: Kind
    plant: str
    seed: int = 0


def run(service: Service, case: Case) -> Books:
    if case.kind in ("restless", "restless, tested"):
        return _with_dynamics(service, case)
    return _still(service, case) if case.kind in ("still", "stepped") else _changing(service, case)


class _Loop:
    def __init__(self, service: Service, document: Document, seed: int) -> None:
        document = merge_patch(document, {"objective": {"unit": "$/h"}, "tuning": {"seed": seed}})
        self._service, self.books = service, Books(document["id"], parse_definition(document))
        plants.create(service, document, ACTOR)

    def setpoint(self) -> Point:
        setpoint = setpoints.solve(self._service, self.books.plant_id)
        assert setpoint is not None
        return setpoint.inputs

    @cached_property
    def _baseline(self) -> Point:
        return (history.get_plant(self._service, self.books.plant_id).baselines or [])[0]["inputs"]

    def post(self, entry: Document) -> None:
        timed: Document = entry | {"time": datetime.fromisoformat(entry["time"])}
        measurements.add(self._service, self.books.plant_id, NewMeasurement(**timed), ACTOR)

    def change(self, patch: Document) -> None:
        edit = partial(merge_patch, patch=patch)
        plants.redefine(self._service, self.books.plant_id, edit, ACTOR, versions=None, reason=None)

    def enter(self, plant: Plant, inputs: Point, hours: float, until: float) -> None:
        truth = plant.evaluate(inputs)
        is_past = {name: float(value > 0) for name, value in truth.constraints.items()}
        gain = plant.evaluate(self._baseline).cost - truth.cost
        self.books.enter(BEGINNING + timedelta(hours=hours), 3600 * (until - hours), gain, is_past)
        self.books.end = BEGINNING + timedelta(hours=until)


def _still(service: Service, case: Case) -> Books:
    """A stepped plant's objective shifts for good, at the baseline too, while the inputs are still on their way."""
    simulation, rng = Simulation(case.plant, case.seed), np.random.default_rng([case.seed, *case.plant.encode()])
    plant, loop = simulation.plant, _Loop(service, simulation.definition(), case.seed)
    step_at, on_offer = rng.integers(*_STEP_BETWEEN), simulation.start.cost - plant.optimum.cost
    step = on_offer * rng.uniform(*_STEP_SIZES) * rng.choice([-1, 1]) * (case.kind == "stepped")
    for hour, entry in enumerate(simulation.history, -len(simulation.history)):
        loop.post(entry | {"time": (BEGINNING + timedelta(hours=hour)).isoformat()})
    for hour in range(STILL_HOURS):
        entry = simulation.move(inputs := loop.setpoint()).measurement
        if step and hour >= step_at:
            entry["outputs"]["objective"] += step
        loop.post(entry | {"time": (BEGINNING + timedelta(hours=hour)).isoformat()})
        loop.enter(plant, inputs, hour, hour + 1)
    return loop.books


def _changing(service: Service, case: Case) -> Books:
    """One that is left alone stays where it was switched off, and so may drift past a limit."""
    simulation = ChangingSimulation(case.plant, case.seed)
    loop = _Loop(service, simulation.definition(), case.seed)
    loop.post(simulation.history[0])
    for number, (moment, following) in enumerate(pairwise(simulation.moments[1:])):
        if case.kind == "left alone" and number == _SWITCHED_OFF_AT:
            loop.change({"mode": "off"})
        if case.kind == "tested" and number == _TESTED_FROM:
            hours_left = simulation.moments[-2].hours - simulation.moments[number].hours
            _schedule(service, loop.books, int(3600 * hours_left / (2 * _PAIRS)) - 1)
        result = simulation.move(loop.setpoint())
        for entry in (result.measurement, *result.late):
            loop.post(entry)
        loop.enter(moment.plant, result.measurement["inputs"], moment.hours, following.hours)
        if result.disturbances:
            disturbances.post(service, loop.books.plant_id, result.disturbances, ACTOR)
        if result.patch:
            loop.change(result.patch)
    return loop.books


def _with_dynamics(service: Service, case: Case) -> Books:
    """The gain is over a twin that stays at the start, in the same weather."""
    is_tested = case.kind == "restless, tested"
    length = SETTLING_TIMES / 2 + 2 * _PAIRS * _SPELL + 0.5 if is_tested else SETTLING_TIMES
    spec = TrialSpec(case.plant, "wander", case.seed, {"objective": {"unit": "$/h"}}, length)
    twin = RestlessSimulation(spec.plant, spec.weather, spec.seed, spec.length)
    member, books = twin.plant, Books(spec.definition()["id"], parse_definition(spec.definition()))
    assert isinstance(member, Member)
    for number, (spell, _) in enumerate(closed_loop(service, spec)):
        gain = abs(member.objective_of(1) - member.objective_of(0)) * (twin.run_at(member.start).cost - spell.cost)
        shares_past = dict(zip(books.definition.constraints, (spell.excess > 0).mean(axis=0).tolist(), strict=True))
        if (time := history.get_plant(service, books.plant_id).measured_at) is not None:
            books.enter(time, len(spell.seconds) * member.sample_time, gain, shares_past)
            books.end = time + timedelta(seconds=books.definition.steady_state.step)
        if is_tested and number == SPELLS_TO_SETTLE * SETTLING_TIMES // 2:
            _schedule(service, books, _SPELL * member.settling)
    return books


def _schedule(service: Service, books: Books, spell: float) -> None:
    """A plant that is too slow for such spells goes untested."""
    start = history.get_plant(service, books.plant_id).measured_at
    with suppress(InvalidError):
        planning.schedule(service, books.plant_id, planning.Wish(_PAIRS, spell, start), ACTOR, "To compare")
