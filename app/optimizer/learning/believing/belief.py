"""What is remembered of which readings to trust."""

import numpy as np

from app.optimizer.stored import Stored
from app.plant.layout import Array


class SeenError(Stored):
    """How a measurement differed from its prediction."""

    id: int
    errors: list[float | None]  # for each learned row
    sds: list[float]
    z: list[float | None] = []  # for each target, in deviations


class Belief(Stored):
    flagged: list[int] = []
    believed: list[int] = []  # once flagged, until they proved to be the plant's usual noise
    acquitted: dict[int, int] = {}  # doubtful measurements that passed, and the move at which to look again
    suspect: int | None = None  # a flagged measurement that the next one may repeat
    shocks: list[int] = []  # measurements that broke a limit far beyond what was predicted
    changes: list[list[int]] = []  # for each change in the plant, the first measurements that showed it
    errors: list[SeenError] = []

    def for_a_new_definition(self) -> "Belief":
        return self.but(suspect=None, errors=[])

    def surprises(self, targets: int, since: int = 0) -> tuple[list[int], Array]:
        """The sound measurements after `since`, and their errors (measurements, targets) in deviations, or NaN."""
        kept = [seen for seen in self.errors if seen.id > since and seen.id not in self.flagged and seen.z]
        return [seen.id for seen in kept], np.array([seen.z for seen in kept], dtype=float).reshape(len(kept), targets)

    @property
    def witnesses(self) -> list[int]:
        return [measurement_id for ids in self.changes for measurement_id in ids]
