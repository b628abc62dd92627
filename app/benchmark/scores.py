"""Scores, all taken on the noise-free plant over every setpoint issued after the history."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from app.benchmark.records import Move, Run
from plant_sim.catalog import get_plant

NEAR = 0.05
FINAL_MOVES = 5
IDLE_MOVE = 0.005
"""Of every range."""


def moves_to_reach(moves: Sequence[Move], gap: float = NEAR) -> float:
    """The place, from 1, of the first feasible setpoint within the gap; infinity for never."""
    return next((place for place, m in enumerate(moves, 1) if m.truth.feasible and m.truth.gap <= gap), math.inf)


def mean_gap(moves: Sequence[Move]) -> float:
    return fmean(move.truth.gap for move in moves)


def final_gap(moves: Sequence[Move]) -> float:
    return mean_gap(moves[-FINAL_MOVES:])


def violations(moves: Sequence[Move]) -> float:
    return fmean(not move.truth.feasible for move in moves)


def idle_share(runs: Sequence[Run]) -> float:
    """Of the moves that are made before the gap is near, those that stand still or as good as."""
    is_idle: list[bool] = []
    for run in runs:
        space, count = get_plant(run.spec.plant).space, int(min(moves_to_reach(run.moves), len(run.moves)))
        path = np.array([space.scaled(move.inputs) for move in run.moves[:count]])
        is_idle += (np.abs(np.diff(path, axis=0)).max(axis=1) < IDLE_MOVE).tolist()
    return fmean(is_idle) if is_idle else 0.0


def percentile_95(values: Iterable[float]) -> float:
    """The least value that 95% of them do not exceed: the 29th of 30, the last of 8."""
    ordered = sorted(values)
    return ordered[math.ceil(len(ordered) * 95 / 100) - 1]


def iterates(run: Run) -> list[Move]:
    return [move for move in run.moves if not move.probe]


def envelope(runs: Sequence[Run]) -> list[float]:
    """At each iteration, the 95th percentile of the gap over the runs that are feasible there; NaN if none is."""
    gaps = (
        [move.truth.gap for move in moves if move.truth.feasible] for moves in zip(*map(iterates, runs), strict=True)
    )
    return [percentile_95(feasible) if feasible else math.nan for feasible in gaps]


@dataclass(frozen=True)
class Scores:
    runs: int
    violations: float
    gross: float
    median_moves: float
    moves_95: float
    final_gap: float
    mean_gap: float
    worst: float | None  # the largest violation, as a share of its limit
    step_seconds: float  # median


def score(runs: Sequence[Run]) -> Scores:
    moves = [move for run in runs for move in run.moves]
    reached = [moves_to_reach(run.moves) for run in runs]
    return Scores(
        runs=len(runs),
        violations=violations(moves),
        gross=fmean(move.truth.gross for move in moves),
        median_moves=median(reached),
        moves_95=percentile_95(reached),
        final_gap=fmean(final_gap(run.moves) for run in runs),
        mean_gap=mean_gap(moves),
        worst=max((move.truth.overshoot for move in moves if move.truth.overshoot is not None), default=None),
        step_seconds=median(move.seconds for move in moves),
    )
