"""What is remembered of which readings to trust, and of how the predictions have fared."""

import numpy as np

from app.optimizer.problem.problem import Problem
from app.optimizer.problem.targets import numbered
from app.optimizer.stored import Stored, realigned
from app.plant.layout import Array


class SeenError(Stored):
    """How a measurement differed from its prediction."""

    id: int
    errors: list[float | None]  # for each learned row
    sds: list[float]  # of those predictions, without the noise
    z: list[float | None] = []  # for each target, in deviations

    @classmethod
    def of(cls, measurement_id: int, errors: Array, sds: Array, z: Array) -> "SeenError":
        return cls(
            id=measurement_id, errors=_with_gaps(errors), sds=np.nan_to_num(sds, nan=1.0).tolist(), z=_with_gaps(z)
        )


class Belief(Stored):
    flagged: list[int] = []  # measurements with a reading in doubt
    doubted: dict[str, list[int]] = {}  # the same for each target; a flagged one that is in none counts for all
    acquitted: dict[int, int] = {}  # measurements that stood out and passed, and the move at which to look again
    shocks: list[int] = []  # measurements that broke a limit far beyond what was predicted
    changes: list[list[int]] = []  # for each change that was found, the first measurements that showed it
    reported: list[int] = []  # the changes that people have reported, by the measurement that each follows
    errors: list[SeenError] = []
    error_rows: list[str] = []  # the keys of their columns
    error_targets: list[str] = []

    @property
    def witnesses(self) -> list[int]:
        return [measurement_id for ids in self.changes for measurement_id in ids]

    def for_the_rows_of(self, problem: Problem) -> "Belief":
        """Limits and outputs may come and go. The others keep their errors."""
        rows = numbered(repr(problem.statement.rows[row].constraint) for row in problem.learned)
        targets = problem.targets.keys
        if (rows, targets) == (self.error_rows, self.error_targets):
            return self
        errors = [
            SeenError.of(
                seen.id,
                realigned(np.array(seen.errors, dtype=float), self.error_rows, rows),
                realigned(np.array(seen.sds), self.error_rows, rows),
                realigned(np.array(seen.z, dtype=float), self.error_targets, targets),
            )
            for seen in self.errors
        ]
        return self.but(errors=errors, error_rows=rows, error_targets=targets)


def _with_gaps(values: Array) -> list[float | None]:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
