"""Whether a request costs more among many plants, or a step with a long history."""

import time
from collections.abc import Callable
from contextlib import closing
from statistics import median
from typing import Any

import numpy as np

from app.benchmark.load.rig import Address, Client, running_service, with_clients
from app.benchmark.load.sides import PLANT
from app.benchmark.tables import Cell, Figure, milliseconds, ratio
from plant_sim.simulation import Simulation


def fine_milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.2f} ms"


def fleet_rows(postgres: str | None, cores: int, small: int, large: int, rounds: int) -> list[dict[str, Cell]]:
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
            with_clients(address, create, range(size), at_once=2 * cores)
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
                        f"among {small:,}": Figure(seconds[0], fine_milliseconds),
                        f"among {large:,} plants": Figure(seconds[1], fine_milliseconds),
                        "ratio": Figure(seconds[1] / seconds[0], ratio, 1.2),
                    }
                )
    return rows


def history_rows(address: Address, long: int, moves: int) -> list[dict[str, Cell]]:
    """Two plants that were run by hand all over their range, one ten times as long as the other, move in turns."""
    sizes, rng = (long // 10, long), np.random.default_rng(0)
    simulation = Simulation(PLANT)
    history = [simulation.move(simulation.plant.space.point(rng.random(2))).measurement for _ in range(long)]
    timings: dict[int, list[float]] = {size: [] for size in sizes}
    with closing(Client(address)) as client:
        for size in sizes:
            client.post("/v1/plants", simulation.definition() | {"id": f"history-{size}"})
            client.measure(f"history-{size}", history[-size:])
            client.measure(f"history-{size}", simulation.history)
        for size in sizes * moves:
            started = time.perf_counter()
            setpoint = client.setpoint(f"history-{size}")
            timings[size].append(time.perf_counter() - started)
            client.measure(f"history-{size}", simulation.move(setpoint["inputs"]).measurement)
        peak = client.metric("rto_worker_peak_memory_bytes")
    shorter, longer = (median(timings[size]) for size in sizes)
    return [
        {
            f"{sizes[0]:,} stored": Figure(shorter, milliseconds),
            f"{sizes[1]:,} stored": Figure(longer, milliseconds),
            "ratio": Figure(longer / shorter, ratio, 1.5),
            "worker's peak memory, MB": Figure(round(peak / 2**20), target=500) if peak else "unknown",
        }
    ]
