"""What is remembered of which readings to trust."""

from app.optimizer.stored import Stored


class SeenError(Stored):
    """How a measurement differed from its prediction, for each learned row."""

    id: int
    errors: list[float | None]
    sds: list[float]


class Belief(Stored):
    flagged: list[int] = []
    believed: list[int] = []  # once flagged, until they proved to be the plant's usual noise
    acquitted: dict[int, int] = {}  # doubtful measurements that passed, and the move at which to look again
    suspect: int | None = None  # a flagged measurement that the next one may repeat
    changes: list[list[int]] = []  # for each change in the plant, the first measurements that showed it
    errors: list[SeenError] = []

    def for_a_new_definition(self) -> "Belief":
        return self.but(suspect=None, errors=[])

    @property
    def witnesses(self) -> list[int]:
        return [measurement_id for ids in self.changes for measurement_id in ids]
