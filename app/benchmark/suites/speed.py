"""Step time beside Optuna's, and on a large plant."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median
from typing import Any

from app.benchmark.loop import closed_loop
from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner, code_digest, length_of
from app.benchmark.scores import final_gap, moves_to_reach, violations
from app.benchmark.tables import Cell, Figure, Table, describe, milliseconds, percent, ratio
from app.cores import one_thread, progress_bar
from plant_sim.family.members import LARGE

TARGETS = {"williams-otto": 0.35, "photobioreactor": 0.15}
"""For the median step."""
PLANTS = tuple(TARGETS)


def _timed(run: Run) -> list[float]:
    """Without the first step, which compiles the model or loads PyTorch."""
    return [move.seconds for move in run.moves[1:]]


def _side_by_side(ours: RunSpec) -> list[Run]:
    """Two closed loops that take turns, move by move, so that a busy machine slows both alike."""
    specs = (ours, replace(ours, method="optuna", tuning={}))
    runs = [Run(spec=spec, code=code_digest(), moves=[]) for spec in specs]
    with one_thread(), progress_bar(length_of(ours)) as advance:
        for pair in zip(*map(closed_loop, specs), strict=True):
            for run, move in zip(runs, pair, strict=True):
                run.moves.append(move)
            advance(1)
    return runs


def speed_table(runner: Runner, plants: Sequence[str], tuning: dict[str, Any], moves: int | None) -> Table:
    rows: list[dict[str, Cell]] = []
    for plant in plants:
        runs = _side_by_side(RunSpec(plant, tuning=tuning, moves=moves))
        for run in runs:
            runner.save(run)
        runner.used += runs
        ours, theirs = map(_timed, runs)
        for name, summary, target in (("median", median, TARGETS.get(plant)), ("mean", fmean, None)):
            rows.append(
                {
                    "plant": plant,
                    "step": f"{name} of {len(ours)}",
                    "ours": Figure(summary(ours), milliseconds),
                    "Optuna": Figure(summary(theirs), milliseconds),
                    "ratio": Figure(summary(ours) / summary(theirs), ratio, target),
                }
            )
    return Table(f"Step time beside Optuna's GPSampler: {describe(tuning)}", rows, "Processor time, one thread each.")


def large_table(runner: Runner, tuning: dict[str, Any], moves: int | None) -> Table:
    [run] = runner.run([RunSpec(LARGE, tuning=tuning, moves=moves)])
    memory = run.moves[-1].peak_megabytes
    row: dict[str, Cell] = {
        "moves": Figure(len(run.moves)),
        "median step": Figure(median(_timed(run)), milliseconds),
        "longest step": Figure(max(move.seconds for move in run.moves), milliseconds),
        "peak memory, MB": Figure(round(memory), target=500) if memory else "unknown",
        "violations": Figure(violations(run.moves), percent),
        "moves to a 10% gap": Figure(moves_to_reach(run.moves, 0.1)),
        "final gap": Figure(final_gap(run.moves), percent),
    }
    return Table(f"A plant with 30 inputs and 30 constraints: {describe(tuning)}", [row])
