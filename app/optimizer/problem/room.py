"""What is left of the engineer's bounds once operators and the plant itself have had their say."""

from dataclasses import dataclass

import numpy as np

from app.plant.layout import Array
from app.plant.statement import Statement


@dataclass(frozen=True)
class Room:
    """An entry for each input, in its own unit."""

    lower: Array  # the operators' limits, or else the bounds
    upper: Array
    pinned_at: Array  # where one that is held or stuck stands; NaN for the others
    offset: Array  # how far above its setpoint it runs
    trial: Array  # for one that is stuck, the nudge that would show whether it still is

    @classmethod
    def of(cls, statement: Statement) -> "Room":
        zeros = np.zeros(len(statement.lower))
        return cls(statement.lower, statement.upper, zeros * np.nan, zeros, zeros)

    @property
    def ends(self) -> Array:
        """(2, inputs): the lowest and highest that the plant can be expected to run at."""
        return np.where(np.isnan(self.pinned_at), [self.lower, self.upper], self.pinned_at)
