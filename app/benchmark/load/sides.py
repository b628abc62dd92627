"""The parts of the load benchmark that run in processes of their own: the bare step, and a timed reader."""

import time
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from app.benchmark.load.rig import Address, Client
from app.benchmark.supervisor import Supervisor
from plant_sim.simulation import Simulation

PLANT = "williams-otto"
READ_EVERY_SECONDS = 0.01

_loops: dict[int, tuple[Supervisor, Simulation]] = {}  # of the process that this runs in


@dataclass(frozen=True)
class Turn:
    """A setpoint, and what the plant then measured."""

    inputs: dict[str, Any]
    measurement: dict[str, Any]


def bare_moves(seeds: list[int], moves: int) -> tuple[dict[int, list[Turn]], float]:
    """Move each plant on with no service. Also gives the seconds spent in steps, without those of simulating."""
    turns: dict[int, list[Turn]] = {seed: [] for seed in seeds}
    seconds = 0.0
    for seed in seeds:
        if seed not in _loops:
            simulation = Simulation(PLANT, seed=seed)
            _loops[seed] = Supervisor(simulation.definition(), simulation.history), simulation
        supervisor, simulation = _loops[seed]
        for _ in range(moves):
            started = time.perf_counter()
            inputs = supervisor.propose().inputs
            seconds += time.perf_counter() - started
            result = simulation.move(inputs)
            supervisor.observe(result)
            turns[seed].append(Turn(inputs, result.measurement))
    return turns, seconds


def timed_reads(address: Address, plant_id: str, count: int) -> list[float]:
    """Seconds for each read of a stored setpoint."""
    seconds = []
    with closing(Client(address)) as client:
        client.setpoint(plant_id)
        for _ in range(count):
            time.sleep(READ_EVERY_SECONDS)
            started = time.perf_counter()
            client.setpoint(plant_id)
            seconds.append(time.perf_counter() - started)
    return seconds
