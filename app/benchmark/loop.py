"""The closed loop, in one process."""

import sys
import time
from collections.abc import Iterator
from typing import Protocol

from app.benchmark.definitions import definition_for
from app.benchmark.records import Move, Proposal, RunSpec
from plant_sim.changing.simulation import CHANGING_NAMES, ChangingResult, ChangingSimulation
from plant_sim.simulation import MoveResult, Simulation
from plant_sim.units.daily import HOURS, DailySimulation


class Optimiser(Protocol):
    def propose(self) -> Proposal: ...

    def observe(self, result: MoveResult) -> None: ...


def simulation_for(spec: RunSpec) -> Simulation | ChangingSimulation:
    if spec.plant in CHANGING_NAMES:
        return ChangingSimulation(spec.plant, spec.seed)
    if spec.plant in HOURS:
        return DailySimulation(spec.plant, spec.seed)
    return Simulation(spec.plant, spec.seed, spec.scenario)


def _optimiser(spec: RunSpec, simulation: Simulation | ChangingSimulation) -> Optimiser:
    if spec.method == "optuna":
        from app.benchmark.peer import OptunaPeer

        return OptunaPeer(simulation.plant, simulation.history, spec.seed)
    if spec.method == "classical":
        from app.benchmark.classical import DEFAULT_GAIN, ClassicalAdaptation

        return ClassicalAdaptation(definition_for(spec), simulation.history, spec.gain or DEFAULT_GAIN)
    from app.benchmark.supervisor import Supervisor

    supervisor = Supervisor(definition_for(spec), simulation.history)
    if spec.plant in HOURS:
        supervisor.disturbances = simulation.plant.disturbances()
    return supervisor


def peak_megabytes(*, children: bool = False) -> float | None:
    """The most memory that this process, or any child that has ended, has held. Windows does not say."""
    if sys.platform == "win32":
        return None
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def closed_loop(spec: RunSpec) -> Iterator[Move]:
    """The optimiser sees measurements, disturbances and patches; the truth goes only into the record."""
    simulation = simulation_for(spec)
    optimiser = _optimiser(spec, simulation)
    for _ in range(spec.moves or simulation.moves):
        started = time.process_time()
        proposal = optimiser.propose()
        seconds = time.process_time() - started
        result = simulation.move(proposal.inputs)
        optimiser.observe(result)
        yield Move(
            number=result.move,
            inputs=proposal.inputs,
            probe=proposal.probe,
            decision=proposal.decision,
            measured={name: value for name, value in result.measurement["outputs"].items() if value is not None},
            truth=result.truth,
            moment=result.moment if isinstance(result, ChangingResult) else None,
            seconds=seconds,
            state_bytes=proposal.state_bytes,
            peak_megabytes=peak_megabytes(),
        )
