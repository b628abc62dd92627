"""Step time with a short and a long history, through the real service: database, solver process and all."""

import time
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np

from app.benchmark.definitions import definition_for
from app.benchmark.loop import peak_megabytes
from app.benchmark.records import BenchmarkError, RunSpec
from app.benchmark.scratch import scratch_service
from app.benchmark.tables import Cell, Figure, Table, describe, milliseconds, ratio
from app.cores import progress_bar
from app.service import measurements, plants, setpoints
from app.service.context import Service
from app.service.measurements import NewMeasurement
from plant_sim.simulation import Simulation

SIZES = (1000, 10_000)
_WARM_UP_SIZE = 5
_ACTOR = "benchmark"


class _StoredPlant:
    """A Williams-Otto reactor that operators ran by hand, anywhere within its limits, before the optimiser came."""

    def __init__(self, service: Service, size: int, tuning: dict[str, Any]) -> None:
        self._service, self._id, self._simulation = service, f"history-{size}", Simulation("williams-otto")
        plants.create(service, definition_for(RunSpec("williams-otto", tuning=tuning)) | {"id": self._id}, _ACTOR)
        rng, history = np.random.default_rng(0), list[NewMeasurement]()
        while len(history) < size:
            result = self._simulation.move(self._simulation.plant.space.point(rng.random(2)))
            if result.truth.feasible:
                history.append(NewMeasurement(**result.measurement))
        measurements.add(service, self._id, history, _ACTOR)

    def timed_step(self) -> float:
        started = time.perf_counter()
        setpoint = setpoints.solve(self._service, self._id)
        seconds = time.perf_counter() - started
        if setpoint is None or setpoint.decision["status"] == "holding":
            raise BenchmarkError(f"A step on {self._id} failed: {setpoint and setpoint.decision['reason']}")
        measured = self._simulation.move(setpoint.inputs).measurement
        measurements.add(self._service, self._id, NewMeasurement(**measured, setpoint_id=setpoint.id), _ACTOR)
        return seconds


def stored_table(tuning: dict[str, Any], moves: int, sizes: Sequence[int] = SIZES) -> Table:
    with scratch_service() as service, progress_bar(moves) as advance:
        _StoredPlant(service, _WARM_UP_SIZE, tuning).timed_step()  # the worker's first step loads its libraries
        stored = [_StoredPlant(service, size, tuning) for size in sizes]
        turns = []
        for _ in range(moves):
            turns.append([plant.timed_step() for plant in stored])
            advance(1)
    first = turns[0]
    later = [median(seconds) for seconds in zip(*turns[1:], strict=True)]
    rows: list[dict[str, Cell]] = [
        {
            "step": name,
            **{f"{size:,} stored": Figure(time, milliseconds) for size, time in zip(sizes, seconds, strict=True)},
            "ratio": Figure(seconds[-1] / seconds[0], ratio, target),
        }
        for name, seconds, target in (
            ("first after loading", first, None),
            (f"median of the next {moves - 1}", later, 1.5),
        )
    ]
    memory = peak_megabytes(children=True)
    for row in rows:
        row["worker's peak memory, MB"] = "unknown" if memory is None else Figure(round(memory), target=500)
    note = "Elapsed time, with reading from and writing to SQLite. The two plants take turns."
    return Table(f"Step time against stored measurements: {describe(tuning)}", rows, note)
