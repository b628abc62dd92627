"""Thousands of moves with drift and wild readings: no error, and flat step time and memory."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from app.benchmark.records import Move
from app.benchmark.runner import Runner
from app.benchmark.scores import mean_gap, violations
from app.benchmark.suites.scenarios import scenario_spec
from app.benchmark.tables import Cell, Figure, Table, count, describe, milliseconds, percent, ratio

PARTS = 5  # at full length each is one cycle of the drift
FLAT = 1.25
MOST_VIOLATIONS = 0.02


def _step_seconds(moves: Sequence[Move]) -> float:
    return fmean(move.seconds for move in moves)


def _state_bytes(moves: Sequence[Move]) -> float:
    return max(move.state_bytes for move in moves)


def _row(moves: Sequence[Move]) -> dict[str, Cell]:
    memory = moves[-1].peak_megabytes
    return {
        "moves": f"{moves[0].number} to {moves[-1].number}",
        "mean gap": Figure(mean_gap(moves), percent),
        "violations": Figure(violations(moves), percent),
        "changes logged": Figure(sum(move.notices("plant_changed") for move in moves)),
        "mean step": Figure(_step_seconds(moves), milliseconds),
        "state, kB": Figure(round(_state_bytes(moves) / 1000, 1)),
        "peak memory, MB": Figure(round(memory)) if memory else "unknown",
    }


def long_run_tables(runner: Runner, tuning: dict[str, Any], moves: int | None, seed: int = 0) -> list[Table]:
    [run] = runner.run([replace(scenario_spec("long-run", tuning), moves=moves, seed=seed)])
    length = len(run.moves)
    parts = [run.moves[length * part // PARTS : length * (part + 1) // PARTS] for part in range(PARTS)]
    # The first part is no yardstick: in it the step's window of measurements is still filling.
    early, late = parts[1], parts[-1]
    verdicts = {
        "failed solves": Figure(sum(move.notices("solve_failed") for move in run.moves), count, 0),
        "violations, worst part": Figure(max(map(violations, parts)), percent, MOST_VIOLATIONS),
        "step time, last part against second": Figure(_step_seconds(late) / _step_seconds(early), ratio, FLAT),
        "state size, the same": Figure(_state_bytes(late) / _state_bytes(early), ratio, FLAT),
    }
    if (before := early[-1].peak_megabytes) and (after := late[-1].peak_megabytes):
        verdicts["peak memory, the same"] = Figure(after / before, ratio, FLAT)
    return [
        Table(
            f"{length} moves with drift and wild readings: {describe(tuning)}",
            [_row(part) for part in parts],
            "The memory includes the benchmark's own record of each move.",
        ),
        Table("Safety and flatness", [{"measure": name, "result": figure} for name, figure in verdicts.items()]),
    ]
