"""When setpoints are asked for, against the readings that they rest on. Times are in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.optimizer.problem import constants
from app.plant.signals import SteadyStateSettings


@dataclass(frozen=True)
class Tempo:
    settings: SteadyStateSettings
    read_at: float  # of the latest measurement; NaN if it has no time
    sampled_at: float | None  # of the newest raw sample
    asked_before: Sequence[float]  # `read_at` at each of the last steps

    @property
    def is_paced(self) -> bool:
        """Whether some time must pass between two moves."""
        return self.settings.time_between_moves > 0 and not np.isnan(self.read_at)

    @property
    def present(self) -> float:
        """By default each reading allows a move, however long after it the setpoint is asked for."""
        return self._newest if self.settings.move_every else self.read_at

    @property
    def asked_at(self) -> list[float]:
        """What the next step gets as `asked_before`."""
        times = {time for time in (*self.asked_before, self.read_at) if time <= self.read_at}
        return sorted(times)[-constants.STEPS_REMEMBERED :] if self.settings.uses_transients else []

    @property
    def stride(self) -> float:
        """The readings that usually come before the next setpoint is asked for."""
        gaps = np.sort(np.diff(self.asked_at)) / self.settings.step
        return float(np.clip(gaps[(len(gaps) - 1) // 2].round(), 1, constants.LONGEST_STRIDE)) if len(gaps) else 1.0

    @property
    def lateness(self) -> float:
        """The share of a reading's time by which the setpoint follows it."""
        return float(np.nan_to_num(self._newest - self.read_at)) / self.settings.step

    @property
    def _newest(self) -> float:
        return max(self.read_at, self.sampled_at or -np.inf)
