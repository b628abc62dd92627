"""The service under load. Each figure is a ratio whose two sides take turns in one run."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from statistics import mean, median
from typing import Any

import numpy as np

from app.benchmark.load_rig import Address, Client, running_service
from app.benchmark.load_sides import PLANT, Turn, bare_moves, timed_reads
from app.benchmark.records import BenchmarkError
from app.benchmark.runner import one_thread, progress_bar
from app.benchmark.tables import Cell, Figure, Table, percent, ratio
from app.service.settings import usable_cores
from plant_sim.simulation import Simulation

MOVES_A_ROUND = 3
READS_FOR_EACH_PLANT = 2
MAX_LOADED_MOVES = 100  # for each plant, should the reader never finish
STILL = "still"  # a plant whose setpoint is only read


def load_tables(postgres: str | None, plants: int, fleet: int, rounds: int) -> list[Table]:
    cores, database = usable_cores(), "PostgreSQL" if postgres else "SQLite"
    with one_thread(), progress_bar(2 * rounds + 1, "stages") as advance:
        with running_service(postgres, cores) as address, _processes(cores) as processes:
            loops = _Loops(address, plants)
            throughput = _throughput(loops, processes, rounds, advance)
            reads = _reads_under_load(loops, processes[0], rounds, advance)
        size = _fleet_size(postgres, cores, plants, fleet, rounds)
        advance(1)
    note = f"{loops.steps:,} steps with no error. Clients, service and database share the {cores} cores."
    return [
        Table(f"{plants} Williams-Otto plants in closed loop on {database}", [throughput], note),
        Table("Reading a stored setpoint", reads),
        Table("Median cost of a request against the number of plants", size),
    ]


def _milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.2f} ms"


@contextmanager
def _processes(count: int) -> Iterator[list[ProcessPoolExecutor]]:
    """Pools of one, so that a plant's state stays in the process that has it."""
    with ExitStack() as stack:
        yield [stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))) for _ in range(count)]


def _with_clients(address: Address, work: Callable[[Client, Any], None], items: Iterable[Any], at_once: int) -> None:
    def run(share: list[Any]) -> None:
        with closing(Client(address)) as client:
            for item in share:
                work(client, item)

    listed = list(items)
    with ThreadPoolExecutor(at_once) as threads:
        list(threads.map(run, [listed[first::at_once] for first in range(at_once)]))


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

        _with_clients(address, create, [*self.seeds, STILL], at_once=4)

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

        _with_clients(self.address, run, self.seeds, len(self.seeds))

    def run_until(self, is_done: Callable[[], bool]) -> None:
        def run(client: Client, seed: int) -> None:
            for _ in range(MAX_LOADED_MOVES):
                self._move(client, seed, lambda inputs: self._simulations[seed].move(inputs).measurement)
                if is_done():
                    return

        _with_clients(self.address, run, self.seeds, len(self.seeds))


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
        "share": Figure(bare_seconds / service_seconds, percent, 0.6, ">="),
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
            "idle": Figure(float(np.percentile(idle, level)), _milliseconds),
            "solvers saturated": Figure(float(np.percentile(loaded, level)), _milliseconds),
            "ratio": Figure(float(np.percentile(loaded, level) / np.percentile(idle, level)), ratio, target),
        }
        for level, target in ((50, None), (99, 5))
    ]


def _fleet_size(postgres: str | None, cores: int, small: int, large: int, rounds: int) -> list[dict[str, Cell]]:
    simulation = Simulation(PLANT)
    definition, history = simulation.definition() | {"start": simulation.history[0]["inputs"]}, simulation.history
    requests: dict[str, Callable[[Client, str], Any]] = {
        "read a setpoint": Client.setpoint,
        "read a plant": lambda client, name: client.get(f"/v1/plants/{name}"),
        "post a measurement": lambda client, name: client.measure(name, history[0]),  # last: it voids the setpoint
    }

    def create(client: Client, number: int) -> None:
        client.post("/v1/plants", definition | {"id": str(number)})
        client.measure(str(number), history[0])
        client.setpoint(str(number))

    rows: list[dict[str, Cell]] = []
    with running_service(postgres, cores) as few, running_service(postgres, cores) as many:
        for address, size in ((few, small), (many, large)):
            _with_clients(address, create, range(size), at_once=2 * cores)
        with closing(Client(few)) as to_few, closing(Client(many)) as to_many:
            order = np.random.default_rng(0).permutation(max(large, rounds * small))
            for what, request in requests.items():
                timings: tuple[list[float], list[float]] = ([], [])
                for number in order:
                    for side, (client, size) in enumerate(((to_few, small), (to_many, large))):
                        started = time.perf_counter()
                        request(client, str(number % size))
                        timings[side].append(time.perf_counter() - started)
                seconds = [median(side) for side in timings]
                rows.append(
                    {
                        "request": what,
                        f"among {small:,}": Figure(seconds[0], _milliseconds),
                        f"among {large:,} plants": Figure(seconds[1], _milliseconds),
                        "ratio": Figure(seconds[1] / seconds[0], ratio, 1.2),
                    }
                )
    return rows
