"""Sorting ready-made rows into those that are new, and those that repeat or correct a stored one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy import Connection

from app.historian.steady.channels import Channel
from app.historian.steady.corrections import Comparison, combined
from app.historian.steady.intake import Tally
from app.historian.steady.points import OperatingPoint
from app.reading.series import from_datetime, to_datetime
from app.service.recording.mending import Made, Outdated
from app.store import measurements

_MOST_COMPARED = 50  # stored rows, with one that is sent


@dataclass
class RowSorter:
    plant: Sequence[Channel]
    tally: Tally
    has_clocks: bool
    replace: bool
    outdated: Outdated = field(default_factory=Outdated)

    def new_ones(
        self, connection: Connection, plant_id: str, points: Sequence[OperatingPoint], taken: Mapping[str, int]
    ) -> list[OperatingPoint]:
        """`taken` are the marks that are stored, each with its measurement."""
        unseen = list({point.marks[0]: point for point in points if point.marks[0] not in taken}.values())
        self.tally.add("duplicate", len(points) - len(unseen))
        stored = self._not_repeated(connection, plant_id, unseen, set(taken.values()))
        kept = (self._against(stored.get(point.time, []), point) for point in unseen)
        return [point for point in kept if point is not None]

    def _not_repeated(
        self, connection: Connection, plant_id: str, unseen: Sequence[OperatingPoint], repeated: set[int]
    ) -> dict[int | None, list[Made]]:
        """By time. A row with none can correct only one that came with the rows that this file repeats."""
        rows = []
        if times := [to_datetime(point.time) for point in unseen if point.time is not None]:
            rows = measurements.made_between(connection, plant_id, "rows", min(times), max(times))
        elif unseen and repeated:
            rows = measurements.made_with(connection, plant_id, min(repeated))
        stored: dict[int | None, list[Made]] = {}
        for row in (row for row in rows if row.id not in repeated):
            time = from_datetime(row.time)
            stored.setdefault(time if times else None, []).append(Made(row, time - 1, time))
        return stored

    def _against(self, stored: list[Made], point: OperatingPoint) -> OperatingPoint | None:
        """Takes its match out of `stored`."""
        pairs = [(Comparison.of(self.plant, each.point, point), each) for each in stored[:_MOST_COMPARED]]
        pairs = [pair for pair in pairs if pair[0].is_one_row(has_a_clock=self.has_clocks)]
        if not pairs:
            return point
        cells, old = min(pairs, key=lambda pair: len(pair[0].changed))
        stored.remove(old)
        if cells.changed and not (self.replace or all(map(old.is_refused_for, cells.changed))):
            self.tally.add("conflict", 1, f"{cells.changed[0].name} of measurement {old.row.id}")
            return None
        if not cells.changed and not (cells.filled and old.row.exclusion_reason is None):
            self.tally.add("duplicate", 1)
            return None
        self.outdated.add([old], "Its row was sent again, with cells changed or filled in.", cells.changed)
        return combined(self.plant, old.point, point)
