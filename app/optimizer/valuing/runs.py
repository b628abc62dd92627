"""Ways in which the plant ran, or might have run, at the times of some measurements."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.paths import Paths
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.readings import conditions_of
from app.optimizer.records import Measurement
from app.plant.layout import Array


@dataclass(frozen=True)
class Runs:
    """p of them, with c conditions and m targets."""

    ids: NDArray[np.int64]  # (p,)
    conditions: Array  # (p, c)
    behind: Array  # this and the next are as in `Paths`
    steps: Array
    age: Array  # this and the next two are as in `Observations`
    daily: Array
    changes_since: Array

    @classmethod
    def of(cls, measurements: Sequence[Measurement], problem: Problem) -> "Runs":
        """As seen from the end of the problem's own measurements."""
        ids, known = np.array([m.id for m in measurements]), np.array([m.id for m in problem.measurements])
        stops = problem.clock.stops_since[np.minimum(np.searchsorted(known, ids), len(known) - 1)]
        changes_since = np.outer(stops, np.ones(len(problem.targets)))
        for change in problem.reported:
            changes_since += np.outer(ids <= change.after_measurement, problem.targets_of(change))
        paths = Paths.of(problem.statement, measurements, problem.definition.steady_state.step)
        conditions = conditions_of(problem.statement, measurements)
        return cls(ids, conditions, paths.behind, paths.steps, *problem.clock.place(measurements), changes_since)

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> "Runs":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, selection: Any) -> "Runs":
        return Runs(*(getattr(self, field.name)[selection] for field in fields(self)))

    def instead_at(self, conditions: Array, shares: Array) -> "Runs":
        """With only these shares (p, inputs) of the moves that led there. The disturbances took the way they took."""
        kept = np.ones_like(conditions)
        kept[:, : shares.shape[1]] = shares
        return replace(self, conditions=conditions, behind=self.behind * kept, steps=self.steps * kept[:, :, None])

    def all_at_the_end(self) -> "Runs":
        """Of the history, and at no time of day."""
        ids = np.full_like(self.ids, np.iinfo(np.int64).max)
        return replace(self, ids=ids, age=0 * self.age, daily=0 * self.daily, changes_since=0 * self.changes_since)

    @property
    def mean_conditions(self) -> Array:
        """While the outputs were read."""
        return self.conditions + self.behind

    def felt(self, settling: float) -> Array:
        return Paths(self.behind, self.steps).felt(self.conditions, settling)
