"""The service under load. Each figure is a ratio whose two sides take turns in one run."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from statistics import mean
from typing import Any

import numpy as np

from app.benchmark.load.rig import Address, Client, running_service, with_clients
from app.benchmark.load.scale import fine_milliseconds, fleet_rows, history_rows
from app.benchmark.load.sides import PLANT, Turn, bare_moves, timed_reads
from app.benchmark.records import BenchmarkError
from app.benchmark.tables import Cell, Figure, Table, percent, ratio
from app.cores import one_thread, progress_bar, usable_cores
from plant_sim.simulation import Simulation

MOVES_A_ROUND = 3
READS_FOR_EACH_PLANT = 2
MAX_LOADED_MOVES = 100  # for each plant, should the reader never finish
STILL = "still"  # a plant whose setpoint is only read


def load_tables(postgres: str | None, plants: int, fleet: int, history: int, rounds: int) -> list[Table]:
    cores, database = usable_cores(), "PostgreSQL" if postgres else "SQLite"
    with one_thread(), progress_bar(2 * rounds + 2, "stages") as advance:
        with running_service(postgres, cores) as address, _processes(cores) as processes:
            loops = _Loops(address, plants)
            throughput = _throughput(loops, processes, rounds, advance)
            reads = _reads_under_load(loops, processes[0], rounds, advance)
            stored = history_rows(address, history, 10 * rounds)
            advance(1)
        size = fleet_rows(postgres, cores, plants, fleet, rounds)
        advance(1)
    note = f"{loops.steps:,} steps with no error. Clients, service and database share the {cores} cores."
    return [
        Table(f"{plants} Williams-Otto plants in closed loop on {database}", [throughput], note),
        Table("Reading a stored setpoint", reads),
        Table("Median cost of a request against the number of plants", size),
        Table("Median step against stored measurements, over HTTP", stored),
    ]


@contextmanager
def _processes(count: int) -> Iterator[list[ProcessPoolExecutor]]:
    """Pools of one, so that a plant's state stays in the process that has it."""
    with ExitStack() as stack:
        yield [stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))) for _ in range(count)]


class _Loops:
    """Plants on a service, each with a client of its own."""

    def __init__(self, address: Address, plants: int) -> None:
        self.address, self.seeds, self.steps = address, list(range(plants)), 0
        self._counting = threading.Lock()
        self._simulations = {seed: Simulation(PLANT, seed=seed) for seed in self.seeds}

        def create(client: Client, name: int | str) -> None:
            simulation = self._simulations[name if isinstance(name, int) else 0]
            client.post("/v1/plants", simulation.definition() | {"id": str(name)})
            client.measure(str(name), simulation.history)

        with_clients(address, create, [*self.seeds, STILL], at_once=4)

    def _move(self, client: Client, seed: int, respond: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        setpoint = client.setpoint(str(seed))
        if setpoint["predicted"] is None:
            raise BenchmarkError(f"A solve failed on plant {seed}: {setpoint['reason']}")
        client.measure(str(seed), respond(setpoint["inputs"]) | {"setpoint_id": setpoint["id"]})
        with self._counting:
            self.steps += 1

    def repeat(self, turns: dict[int, list[Turn]]) -> None:
        """The service must choose the bare step's very setpoints, so their measurements close its loop too."""

        def run(client: Client, seed: int) -> None:
            for turn in turns[seed]:

                def respond(inputs: dict[str, Any], turn: Turn = turn) -> dict[str, Any]:
                    if inputs != turn.inputs:
                        raise BenchmarkError(f"Plant {seed} was sent to {inputs}, but by the step to {turn.inputs}.")
                    return turn.measurement

                self._move(client, seed, respond)

        with_clients(self.address, run, self.seeds, len(self.seeds))

    def run_until(self, is_done: Callable[[], bool]) -> None:
        def run(client: Client, seed: int) -> None:
            for _ in range(MAX_LOADED_MOVES):
                self._move(client, seed, lambda inputs: self._simulations[seed].move(inputs).measurement)
                if is_done():
                    return

        with_clients(self.address, run, self.seeds, len(self.seeds))


def _throughput(
    loops: _Loops, processes: list[ProcessPoolExecutor], rounds: int, advance: Callable[[int], None]
) -> dict[str, Cell]:
    def take_turns(moves: int) -> tuple[float, float]:
        count = len(processes)
        shares = [pool.submit(bare_moves, loops.seeds[index::count], moves) for index, pool in enumerate(processes)]
        results = [share.result() for share in shares]
        started = time.perf_counter()
        loops.repeat({seed: turns for found, _ in results for seed, turns in found.items()})
        return mean(seconds for _, seconds in results), time.perf_counter() - started

    take_turns(1)  # both sides compile the model
    bare_seconds = service_seconds = 0.0
    for _ in range(rounds):
        bare, service = take_turns(MOVES_A_ROUND)
        bare_seconds, service_seconds = bare_seconds + bare, service_seconds + service
        advance(1)
    steps = rounds * MOVES_A_ROUND * len(loops.seeds)
    return {
        "bare steps a second": Figure(round(steps / bare_seconds, 1)),
        "closed-loop steps a second": Figure(round(steps / service_seconds, 1)),
        "share": Figure(bare_seconds / service_seconds, percent),
    }


def _reads_under_load(
    loops: _Loops, reader: ProcessPoolExecutor, rounds: int, advance: Callable[[int], None]
) -> list[dict[str, Cell]]:
    idle, loaded, count = [], [], READS_FOR_EACH_PLANT * len(loops.seeds)
    for _ in range(rounds):
        idle += reader.submit(timed_reads, loops.address, STILL, count).result()
        # The reader waits for each client's first request, since a fleet does not all connect in one instant.
        reader.submit(time.sleep, 0.005 * len(loops.seeds))
        reading = reader.submit(timed_reads, loops.address, STILL, count)
        loops.run_until(reading.done)
        loaded += reading.result()
        advance(1)
    return [
        {
            "percentile": f"p{level}",
            "idle": Figure(float(np.percentile(idle, level)), fine_milliseconds),
            "solvers saturated": Figure(float(np.percentile(loaded, level)), fine_milliseconds),
            "ratio": Figure(float(np.percentile(loaded, level) / np.percentile(idle, level)), ratio, target),
        }
        for level, target in ((50, None), (99, 5))
    ]
