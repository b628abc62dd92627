"""What is left of the engineer's bounds once operators and the plant itself have had their say."""

from dataclasses import dataclass, replace

import numpy as np

from app.plant.layout import Array
from app.plant.statement import Statement
from app.plant.switching.units import Flags, Units


@dataclass(frozen=True)
class Roster:
    """How the units stand. An entry for each input."""

    standing: Flags  # which run, or have been sent a start
    running: Flags  # the same, once the operators' limits are obeyed
    is_kept: Flags  # in that state, by an operator or a fault
    wait: Array  # seconds until its run time lets it switch; infinite until its last switch has been seen
    stayed: Array  # measurements since that switch
    present: float  # in seconds, on the clock that times runs and rests
    heading_for: Array | None = None  # the last setpoint, until a measurement shows its line-up


@dataclass(frozen=True)
class Room:
    """An entry for each input, in its own unit."""

    lower: Array  # the operators' limits, or else the bounds
    upper: Array
    pinned_at: Array  # where one that is held or stuck stands; NaN for the others
    offset: Array  # how far above its setpoint it runs
    trial: Array  # for one that is stuck, the nudge that would show whether it still is
    roster: Roster | None = None  # without one, the units stay as the plant has them

    @classmethod
    def of(cls, statement: Statement) -> "Room":
        zeros = np.zeros(len(statement.lower))
        return cls(statement.lower, statement.upper, zeros * np.nan, zeros, zeros)

    @property
    def ends(self) -> Array:
        """(2, inputs): the lowest and highest that the plant can be expected to run at."""
        return np.where(np.isnan(self.pinned_at), [self.lower, self.upper], self.pinned_at)

    def with_lineup(self, units: Units, running: Flags) -> "Room":
        levels = units.levels(running)
        is_free = np.isnan(levels)
        pinned_at = np.where(is_free, self.pinned_at, levels)
        return replace(self, pinned_at=pinned_at, offset=self.offset * is_free, trial=self.trial * is_free)
