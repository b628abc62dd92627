"""What is safe, and in which order. Needs no CasADi. Arrays end in an axis of rows; the cost's entry has no effect."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.constants import RELAXABLE_RISK
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement

Rows = NDArray[np.bool_]


class Limits:
    def __init__(self, definition: PlantDefinition, statement: Statement) -> None:
        specs = [definition.constraints[row.constraint] for row in statement.rows if row.constraint is not None]
        self._statement, usual = statement, definition.tuning.risk
        self.is_learned = ~statement.known & (np.arange(len(statement.rows)) > 0)
        self.is_unrelaxable = np.array([False, *(not spec.relaxable for spec in specs)])
        own_risk = np.array([0.0, *(spec.risk or 0.0 for spec in specs)])
        self.has_own_risk = own_risk > 0
        default = np.where(self.is_unrelaxable, usual, max(usual, RELAXABLE_RISK))
        self.risk = np.where(self.has_own_risk, own_risk, default)

        self.window = np.array([0.0, *(spec.averaged_over or 0.0 for spec in specs)]) * self.is_learned
        """The seconds over which each is averaged. A known constraint holds at each setpoint, and so on average."""

        places = [(spec.relaxable, spec.rank) for spec in specs]
        ranks = [np.array([False, *(each == place for each in places)]) for place in sorted(set(places))]
        self.may_give_way = np.any([self.is_learned, *ranks[1:]], axis=0) & ~statement.is_equality
        """A known constraint does so only for the sake of an earlier rank, and an equality never."""
        self.ranks: list[Rows] = [rank & self.may_give_way for rank in ranks]
        """The rows of each rank that may give way. The last does so first."""

    def named(self, names: Collection[str]) -> Rows:
        return np.array([row.constraint in names for row in self._statement.rows]) & self.may_give_way

    def names(self, rows: Rows) -> list[str]:
        return list(dict.fromkeys(self._statement.rows[row].constraint or "" for row in np.flatnonzero(rows)))

    def are_met_by(self, readings: Array) -> NDArray[np.bool_]:
        """Measured inputs never meet an equality exactly."""
        return np.asarray(((readings <= 0) | self._statement.is_equality)[..., 1:].all(axis=-1))

    def spent(self, chances: Array, rows: Rows | bool = True) -> Array:
        """The share of the accepted risk that these chances of breaking each limit take; at most 1 is safe.

        A chance that is not known takes more than any other.
        """
        shares = np.where(self.is_unrelaxable & self.is_learned & rows, chances / self.risk, 0.0)
        return np.fmin(shares.sum(axis=-1), np.inf)
