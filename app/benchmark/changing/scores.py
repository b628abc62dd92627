"""Scores on a changing plant. Each setpoint is judged at the moment of the measurement that answers it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from app.benchmark.records import Move, Run
from app.benchmark.scores import violations

LEARNING_MOVES = 20
"""The gain counts after this move. Violations count from the first."""


def scored(run: Run) -> list[Move]:
    return [move for move in run.moves if move.moment and move.moment.is_scored]


def gain_kept(run: Run) -> float:
    """The sum of its gains over the sum of those that were possible; NaN if it ended while still learning."""
    moments = [move.moment for move in scored(run) if move.moment and move.number > LEARNING_MOVES]
    return sum(m.gain for m in moments) / sum(m.possible_gain for m in moments) if moments else math.nan


def stated_risk(move: Move) -> float | None:
    """That any limit breaks, taking them as independent."""
    if move.decision is None or move.decision.predicted is None:
        return None
    return 1 - math.prod(1 - limit.violation_probability for limit in move.decision.predicted.constraints.values())


def alarms_raised(run: Run) -> int:
    """One that stands for several moves counts once."""
    standing = [{(alarm.kind, alarm.variable) for alarm in m.decision.alarms} for m in run.moves if m.decision]
    return sum(len(now - before) for before, now in pairwise([set(), *standing]))


@dataclass(frozen=True)
class ChangingScores:
    runs: int
    violations: float
    gross: float
    stated_risk: float  # the mean over the setpoints that state one
    gain_kept: float  # the mean over runs, since their objectives have different units
    changes_logged: int
    alarms: int


def score_changing(runs: Sequence[Run]) -> ChangingScores:
    moves = [move for run in runs for move in scored(run)]
    risks = [risk for risk in map(stated_risk, moves) if risk is not None]
    return ChangingScores(
        runs=len(runs),
        violations=violations(moves),
        gross=fmean(move.truth.gross for move in moves),
        stated_risk=fmean(risks) if risks else math.nan,
        gain_kept=fmean(map(gain_kept, runs)),
        changes_logged=sum(move.notices("plant_changed") for run in runs for move in run.moves),
        alarms=sum(map(alarms_raised, runs)),
    )
