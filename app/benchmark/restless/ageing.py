"""What a plant costs after one month and after ten, with a reading every 10 minutes. On a real service."""

import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np

from app.benchmark import console
from app.benchmark.load.rig import Address, Client, running_service
from app.benchmark.restless.trial import TrialSpec
from app.benchmark.tables import Cell, Figure, Table, milliseconds, ratio
from app.cores import progress_bar
from plant_sim.restless.history import run_by_hand
from plant_sim.restless.simulation import SPELLS_TO_SETTLE, RestlessSimulation, Spell

_PLANT, _STEP = "williams-otto", 600.0
_STEADY_HISTORY, _SPELLS_AT_ONCE, _ROUNDS = 1000, 1000, 3
_CHARTS = 9  # those of any plant, and the three outputs' headings


class _Plant:
    """Run by hand for `age` readings, and then by the service. Its past is the same `repeated` ones, over and over."""

    name, learn_from = "aged", "transients"

    def __init__(self, address: Address, age: int, repeated: int, moves: int) -> None:
        self.id, self._client = f"{self.name}-{age}", Client(address)
        self._simulation = RestlessSimulation(_PLANT, "wander", length=(repeated + moves) / SPELLS_TO_SETTLE)
        self._time = datetime.now(UTC) - timedelta(seconds=(age + moves + 1) * _STEP)
        timing = {"learn_from": self.learn_from, "settling_time": _STEP * SPELLS_TO_SETTLE, "window": 2 * _STEP}
        self._definition = TrialSpec(_PLANT, "wander", patch={"steady_state": timing}).definition() | {"id": self.id}
        self._client.post("/v1/plants", self._definition)
        self._client.setpoint(self.id)  # fixes the baseline, so that the whole past counts in the report
        self._load(list(run_by_hand(self._simulation, repeated)), age)

    def _load(self, past: list[Spell], age: int) -> None:
        spells = (past * (1 + age // len(past)))[-age:]
        for first in range(0, age, _SPELLS_AT_ONCE):
            self._send(spells[first : first + _SPELLS_AT_ONCE])

    def _send(self, spells: Sequence[Spell]) -> None:
        rows = []
        for spell in spells:
            for values in zip(*spell.samples.values(), strict=True):
                self._time += timedelta(seconds=_STEP / len(spell.seconds))
                rows.append({"time": self._time.isoformat(), **dict(zip(spell.samples, values, strict=True))})
        self._client.send_samples(self.id, rows)

    def timed_step(self) -> float:
        started = time.perf_counter()
        inputs = self._client.setpoint(self.id)["inputs"]
        seconds = time.perf_counter() - started
        self._send([self._simulation.run_at(np.array(list(inputs.values())))])
        return seconds

    def timed_report(self) -> float:
        started = time.perf_counter()
        self._client.get(f"/v1/plants/{self.id}/report")
        return time.perf_counter() - started


class _SteadyPlant(_Plant):
    """The same reactor, as if it were measured at rest."""

    name, learn_from = "steady", "steady"

    def _send(self, spells: Sequence[Spell]) -> None:
        plant, measurements = self._simulation.plant, []
        weather, rng = next(iter(self._definition["disturbances"])), np.random.default_rng(int(self._time.timestamp()))
        for spell in spells:
            self._time += timedelta(seconds=_STEP)
            u, d = spell.inputs, float(spell.samples[weather][-1])
            noise = rng.normal(size=len(plant.noise)) * plant.noise / np.sqrt(len(spell.seconds))
            outputs = plant.outputs(plant.at_rest(u, d), u, d) + noise
            measurements.append(
                {
                    "time": self._time.isoformat(),
                    "inputs": dict(zip(self._definition["inputs"], u.tolist(), strict=True)),
                    "disturbances": {weather: d},
                    "outputs": dict(zip(self._definition["outputs"], outputs.tolist(), strict=True)),
                }
            )
        self._client.measure(self.id, measurements)


def ageing_table(ages: Sequence[int], moves: int, executable: str | None) -> Table:
    with running_service(None, workers=1) as address, progress_bar(len(ages) + moves) as advance:
        plants, stored = [], [_megabytes(address, "measurements", "steady_periods")]
        for age in ages:
            plants.append(_Plant(address, age, ages[0], moves))
            stored.append(_megabytes(address, "measurements", "steady_periods"))
            advance(1)
        steady, turns = _SteadyPlant(address, min(ages[0], _STEADY_HISTORY), ages[0], moves), []
        before = _megabytes(address, "setpoints", "events")
        for _ in range(moves):
            turns.append([plant.timed_step() for plant in (*plants, steady)])
            advance(1)
        each_setpoint = (_megabytes(address, "setpoints", "events") - before) / (moves * len(turns[0]))
        *steps, steady_step = np.median(turns[1:], axis=0).tolist()
        reports = np.median([[plant.timed_report() for plant in plants] for _ in range(_ROUNDS)], axis=0).tolist()
        with console.running_browser(executable) as browser:
            visits = [[console.open_twice(browser, address, p.id, _CHARTS)[0] for p in plants] for _ in range(_ROUNDS)]

    def row(name: str, figures: Sequence[float], show: Callable[[float], str], most: float | None) -> dict[str, Cell]:
        cells = {f"{age:,} readings": Figure(figure, show) for age, figure in zip(ages, figures, strict=True)}
        return {"measure": name, **cells, "ratio": Figure(figures[-1] / figures[0], ratio, most)}

    against = {
        f"{age:,} readings": Figure(step / steady_step, ratio, 3.0) for age, step in zip(ages, steps, strict=True)
    }
    rows: list[dict[str, Cell]] = [
        row("step", steps, milliseconds, 1.5),
        {"measure": "step, against a steady one", **against, "ratio": ""},
        row("report", reports, milliseconds, None),
        row("console's page", np.median(visits, axis=0).tolist(), milliseconds, 2.0),
        row("readings, MB", np.diff(stored).tolist(), "{:.1f}".format, None),
        row("a setpoint for each, MB", [each_setpoint * age for age in ages], "{:.1f}".format, None),
    ]
    note = f"Elapsed time over HTTP, on SQLite. The plants take turns. The last row is scaled up from {moves} steps."
    return Table("A plant's age", rows, note)


def _megabytes(address: Address, *tables: str) -> float:
    """With their indexes."""
    query = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY tbl_name"
    with closing(sqlite3.connect(address.folder / "rto.db")) as connection:
        return sum(size for table, size in connection.execute(query) if table in tables) / 1e6
