"""The alarm for a plant that is past a limit. It goes by the readings alone, whatever was predicted."""

import numpy as np

from app.optimizer.explaining import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.constants import DEADBAND
from app.optimizer.problem.limits import Rows
from app.optimizer.problem.problem import Problem, is_among_the_latest
from app.optimizer.records import Finding
from app.optimizer.watching.constants import READINGS_AS_ONE
from app.plant.layout import Array
from app.plant.rolling import noise_left
from app.plant.signals import duration


def broken_limits(surrogate: Surrogate, on_the_ramp: Rows) -> list[Finding]:
    """Those whose latest reading is past them, and whose latest few are by more than noise or one wild one explains."""
    problem, windows = surrogate.problem, surrogate.problem.windows
    readings = problem.judged[-constants.LOOKED_BACK :]
    past = _independent(problem, np.clip(readings / surrogate.noise, -DEADBAND, DEADBAND))
    spans = np.array([is_among_the_latest(past, span) for span in constants.BROKEN_SPANS])
    totals = np.where(spans, past, 0.0).sum(axis=1)
    evidence = (totals / np.sqrt(np.maximum(spans.sum(axis=1), 1))).max(axis=0)
    latest = np.where(is_among_the_latest(readings, 1), readings, 0.0).sum(axis=0)
    if windows.any():
        of_the_mean = latest / (surrogate.noise * noise_left(windows / problem.clock.interval))
        evidence = np.where(windows > 0, of_the_mean, evidence)
    is_broken = (latest > 0) & (evidence > constants.PLAINLY_BROKEN) & problem.limits.is_unrelaxable
    rows = np.flatnonzero(
        is_broken
        & problem.limits.is_learned
        & ~on_the_ramp
        & ~problem.statement.resting_rows(problem.space.measured[-1])
    )
    worst = {problem.row_name(row): row for row in rows[np.argsort(latest[rows])].tolist()}
    return [_finding(name, float(latest[row]), float(windows[row])) for name, row in worst.items()]


def _independent(problem: Problem, table: Array) -> Array:
    """Readings that follow each other closely share their errors, so a few of them count as one."""
    size = READINGS_AS_ONE
    if not problem.is_on_the_move:
        return table
    groups = np.pad(table, ((-len(table) % size, 0), (0, 0)), constant_values=np.nan).reshape(-1, size, table.shape[1])
    return np.asarray(np.nansum(groups, axis=1) / (~np.isnan(groups)).sum(axis=1))


def _finding(name: str, excess: float, window: float) -> Finding:
    when = f"on average over the last {duration(window)}" if window else "at the last reading"
    message = (
        f"The plant is past the limit {name}, by {excess:.3g} {when}. "
        "Check that the setpoints reach it, that the reading is true, and that the limit can still be met."
    )
    return Finding(kind="limit_broken", variable=name, message=message)
