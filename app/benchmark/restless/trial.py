"""One run, as a historian and a DCS would make it: send a spell's samples, read the setpoint, and go there."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from app.benchmark.records import BenchmarkError
from app.benchmark.scratch import scratch_service
from app.plant.grades import merge_patch
from app.reading.options import ReadOptions
from app.service import history, plants, setpoints
from app.service.context import Service
from app.service.recording import samples
from app.store.paging import Window
from app.store.setpoints import StoredSetpoint
from plant_sim.plant import Document
from plant_sim.restless.simulation import LENGTH, RestlessSimulation, Spell, get_restless_plant
from plant_sim.restless.weather import Weather

ACTOR = "benchmark"
_FIRST_DAY = datetime(2024, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class TrialSpec:
    plant: str
    weather: Weather
    seed: int = 0
    patch: dict[str, Any] = field(default_factory=dict)  # of the plant's definition
    length: float = LENGTH

    def with_seed(self, seed: int) -> "TrialSpec":
        return replace(self, seed=seed)

    def definition(self) -> Document:
        document = get_restless_plant(self.plant).definition() | {"stale_after": 3e8, "tuning": {"seed": self.seed}}
        return dict(merge_patch(document, self.patch))


@dataclass(frozen=True)
class Trial:
    """Arrays have one entry a spell."""

    spec: TrialSpec
    loss: np.ndarray
    on_offer: np.ndarray
    excess: np.ndarray  # (spells, samples): of the limit that is nearest, or furthest past
    inputs: np.ndarray
    alarms: frozenset[str] = frozenset()  # but for that of the settling time
    is_settling_contradicted: bool = False

    @classmethod
    def of(cls, spec: TrialSpec, spells: list[Spell]) -> "Trial":
        loss, on_offer = np.array([[spell.loss, spell.on_offer] for spell in spells]).T
        excess, inputs = np.array([s.excess.max(axis=1) for s in spells]), np.array([s.inputs for s in spells])
        return cls(spec, loss, on_offer, excess, inputs)


def send(service: Service, plant_id: str, start: datetime, seconds: np.ndarray, values: dict[str, np.ndarray]) -> None:
    lines = [",".join(["time", *values])]
    for second, row in zip(seconds.tolist(), np.column_stack(list(values.values())).tolist(), strict=True):
        lines.append(",".join([(start + timedelta(seconds=second)).isoformat(), *map(repr, row)]))
    samples.add(service, plant_id, io.BytesIO("\n".join(lines).encode()), ReadOptions(), ACTOR, kind="samples")


def closed_loop(service: Service, spec: TrialSpec) -> Iterator[tuple[Spell, StoredSetpoint]]:
    simulation, definition = RestlessSimulation(spec.plant, spec.weather, spec.seed, spec.length), spec.definition()
    plants.create(service, definition, ACTOR)
    # A historian's batches seldom end where the service's readings do.
    start = _FIRST_DAY + timedelta(days=np.random.default_rng(spec.seed).uniform())
    inputs = simulation.plant.start
    for _ in range(simulation.spells):
        spell = simulation.run_at(inputs)
        send(service, definition["id"], start, spell.seconds, spell.samples)
        setpoint = setpoints.solve(service, definition["id"])
        if setpoint is None:
            raise BenchmarkError(f"No setpoint came in {spec}.")
        inputs = np.array([setpoint.inputs[name] for name in simulation.input_names])
        yield spell, setpoint


def run_trial(spec: TrialSpec) -> Trial:
    with scratch_service(solves_in_process=True) as service:
        turns = list(closed_loop(service, spec))
        plant = history.get_plant(service, spec.definition()["id"])
        is_told = bool(history.event_page(service, plant, Window(1), ["settling_time_contradicted"]))
    alarms = frozenset(alarm["kind"] for _, setpoint in turns for alarm in setpoint.decision["alarms"])
    trial = Trial.of(spec, [spell for spell, _ in turns])
    return replace(trial, alarms=alarms - {"settling_time_short"}, is_settling_contradicted=is_told)
