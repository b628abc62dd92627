"""The alarm for a plant that is past a limit. It goes by the readings alone, whatever was predicted."""

import numpy as np

from app.optimizer.explaining import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.constants import DEADBAND
from app.optimizer.problem.problem import is_among_the_latest
from app.optimizer.records import Finding


def broken_limits(surrogate: Surrogate) -> list[Finding]:
    """Those whose latest reading is past them, and whose latest few are by more than noise or one wild one explains."""
    problem = surrogate.problem
    readings = problem.values[-constants.LOOKED_BACK :]
    past = np.clip(readings / surrogate.noise, -DEADBAND, DEADBAND)
    spans = np.array([is_among_the_latest(readings, span) for span in constants.BROKEN_SPANS])
    totals = np.where(spans, past, 0.0).sum(axis=1)
    evidence = (totals / np.sqrt(np.maximum(spans.sum(axis=1), 1))).max(axis=0)
    latest = np.where(spans[0], readings, 0.0).sum(axis=0)
    is_broken = (latest > 0) & (evidence > constants.PLAINLY_BROKEN) & problem.limits.is_unrelaxable
    rows = np.flatnonzero(is_broken & problem.limits.is_learned)
    worst = {problem.row_name(row): float(latest[row]) for row in rows[np.argsort(latest[rows])].tolist()}
    return [
        Finding(
            kind="limit_broken",
            variable=name,
            message=(
                f"The plant is past the limit {name}, by {excess:.3g} at the last reading. "
                "Check that the setpoints reach it, that the reading is true, and that the limit can still be met."
            ),
        )
        for name, excess in worst.items()
    ]
