"""Units that may stop: the six chillers at fixed demands and through a week, a random family, and step times."""

import time
from collections.abc import Sequence
from statistics import fmean, median
from typing import Any

import numpy as np

from app.benchmark.options import chosen
from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import violations
from app.benchmark.suites.family import Half
from app.benchmark.supervisor import Supervisor
from app.benchmark.tables import Cell, Figure, Table, describe, milliseconds, percent, ratio
from app.cores import one_thread
from plant_sim.simulation import Simulation
from plant_sim.units.daily import MIN_REST, MIN_RUN, START_COST, best_in_hindsight, demands
from plant_sim.units.members import CHILLER_DEMANDS, REPORTING, TUNING

PARTS = ("chillers", "week", "family", "speed")
_SEEDS, _FIRST_TUNING_SEED = 10, 100
_SPEED_TARGETS = {"units-of-12": 5.0, "units-of-30": 20.0}
_TIMED_MOVES = 30


def lineups(run: Run) -> np.ndarray:
    """(moves, units)"""
    return np.array([move.inputs["load"] for move in run.moves]) > 0


def switches(run: Run) -> int:
    """After the first move."""
    return int(np.diff(lineups(run), axis=0).sum())


def excess_power(run: Run) -> float:
    """At the last move, as a share of the least that is possible."""
    truth = run.moves[-1].truth
    return truth.objective / truth.optimal_objective - 1


def against_hindsight(run: Run) -> tuple[float, int, int]:
    """The excess of energy and starts' cost as a share; the starts; and those of the best schedule."""
    running = np.vstack([np.ones_like(lineups(run)[0]), lineups(run)])
    starts = int((running[1:] & ~running[:-1]).sum())
    least, best_starts = best_in_hindsight(demands(run.spec.seed)[1 : 1 + len(run.moves)])
    return (sum(move.truth.objective for move in run.moves) + START_COST * starts) / least - 1, starts, best_starts


def spells_cut_short(run: Run) -> int:
    count = 0
    for running in np.vstack([np.ones_like(lineups(run)[0]), lineups(run)]).T:
        changes = np.flatnonzero(np.diff(running)) + 1
        count += int((np.diff(changes) < np.where(running[changes[:-1]], MIN_RUN, MIN_REST)).sum())
    return count


def _row(name: str, runs: Sequence[Run], within: float, target: float | None) -> dict[str, Cell]:
    excesses = [excess_power(run) for run in runs]
    return {
        "plants": name,
        "runs": Figure(len(runs)),
        f"within {percent(within)}": Figure(fmean(each <= within for each in excesses), percent, target, ">="),
        "median excess": Figure(median(excesses), percent),
        "worst": Figure(max(excesses), percent),
        "switches": Figure(fmean(map(switches, runs))),
        "violations": Figure(violations([move for run in runs for move in run.moves]), percent),
    }


def _week_row(runs: Sequence[Run]) -> dict[str, Cell]:
    excesses, starts, best_starts = np.transpose([against_hindsight(run) for run in runs])
    return {
        "runs": Figure(len(runs)),
        "mean excess": Figure(excesses.mean(), percent),
        "worst": Figure(excesses.max(), percent, 0.01),
        "starts": Figure(starts.mean()),
        "best schedule's": Figure(best_starts.mean()),
        "worst ratio": Figure((starts / best_starts).max(), ratio, 1.5),
        "demand missed": Figure(sum(not move.truth.feasible for run in runs for move in run.moves), target=0),
        "runs or rests cut short": Figure(sum(map(spells_cut_short, runs)), target=0),
    }


def _speed_row(name: str, tuning: dict[str, Any]) -> dict[str, Cell]:
    """Two closed loops take turns, so that a busy machine slows both alike."""
    simulations = Simulation(name), Simulation(name)
    documents = [simulation.definition() | {"tuning": tuning} for simulation in simulations]
    del documents[1]["inputs"]["load"]["may_stop"]
    for output in documents[1]["outputs"].values():
        del output["runs_with"]
    loops = [(Supervisor(document, each.history), each) for document, each in zip(documents, simulations, strict=True)]
    seconds = np.zeros((_TIMED_MOVES, 2))
    with one_thread():
        for move, side in np.ndindex(seconds.shape):
            (supervisor, simulation), started = loops[side], time.process_time()
            inputs = supervisor.propose().inputs
            seconds[move, side] = time.process_time() - started
            supervisor.observe(simulation.move(inputs))
    ours, plain = seconds[1:].T  # the first step compiles the model
    return {
        "plant": name,
        "mean step": Figure(ours.mean(), milliseconds),
        "with all running": Figure(plain.mean(), milliseconds),
        "ratio": Figure(ours.mean() / plain.mean(), ratio, _SPEED_TARGETS[name]),
        "longest step": Figure(ours.max(), milliseconds),
    }


def unit_tables(
    runner: Runner, tuning: dict[str, Any], half: Half, runs: int | None, names: Sequence[str]
) -> list[Table]:
    parts, first = chosen("part", names, PARTS), _FIRST_TUNING_SEED * (half == "tuning")
    seeds, title = range(first, first + (runs or _SEEDS)), f"{half} half: {describe(tuning)}"
    tables = []
    if "chillers" in parts:
        groups = runner.run_groups({name: [RunSpec(name, seed, tuning) for seed in seeds] for name in CHILLER_DEMANDS})
        rows = [_row(name, group, 0.005, 0.9) for name, group in groups.items()]
        tables.append(Table(f"Six chillers after 20 moves, {title}", rows))
    if "week" in parts:
        week = runner.run([RunSpec("chillers-week", seed, tuning) for seed in seeds])
        tables.append(Table(f"A week of daily demand against the best schedule, {title}", [_week_row(week)]))
    if "family" in parts:
        family = runner.run(
            [RunSpec(name, 0, tuning) for name in (REPORTING if half == "reporting" else TUNING)[:runs]]
        )
        tables.append(Table(f"Banks of 3 to 12 units, {title}", [_row("all", family, 0.01, 0.9)]))
    if "speed" in parts:
        tables.append(Table("Step time", [_speed_row(name, tuning) for name in _SPEED_TARGETS], "Processor time."))
    return tables
