"""A plant's measurements in order, each with the definition and the baseline that it falls under."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from app.optimizer.records import Point
from app.service.reporting.records import Baseline
from app.service.solving.packing import Packed
from app.service.terms import Terms, TermsLog
from app.store import events, measurements, reported_changes
from app.store.plants import Plant
from app.store.reported_changes import ReportedChange

Indexes = NDArray[np.int64]
WINDOW, MOST_WINDOWS, LONGEST_WINDOW = 100, 24, 6400
"""Measurements are valued a window at a time. A long life has longer windows, and not more."""
AROUND_A_BASELINE, EARLIER, OWN = 25, 40, 150
"""How many measurements a window learns from: either side of each baseline, spread over the past, and of its own."""
BASELINES_LEARNED_FROM = 3
ROWS_AT_ONCE = 2000
LEAST_WAIT = 86_400.0


@dataclass(frozen=True)
class Timeline:
    """Arrays have an entry for each measurement that is not excluded."""

    plant_id: str
    ids: Indexes
    times: NDArray[np.float64]  # seconds since 1970
    revisions: Indexes  # the earliest at which it, or one of a later time, had come
    is_flagged: NDArray[np.bool_]
    event_of: Indexes  # in `log`, which set the definition and the grade
    baseline_of: Indexes  # -1 before the first
    baselines: Sequence[Baseline]
    log: TermsLog
    changes: list[int]  # the places of the first measurements after each change that the optimiser found
    reported: Sequence[ReportedChange]  # each `after_measurement` is a count of the places before it

    @classmethod
    def read(cls, connection: Connection, plant: Plant, baselines: Sequence[Baseline]) -> "Timeline":
        plant_id = plant.id
        rows = measurements.timeline(connection, plant_id)
        ids, revisions, flags = (np.array([row[column] for row in rows], dtype=np.int64) for column in (0, 2, 3))
        # What held when a measurement arrived holds for it, unless it came late: then what held for the next one.
        revisions = np.minimum.accumulate(revisions[::-1])[::-1]
        log, found = TermsLog.read(connection, plant_id), events.of_kinds(connection, plant_id, ["plant_changed"])
        witnesses = [event.details.get("measurement_id") for event in found]
        times = np.array([row[1].timestamp() for row in rows])
        reported = reported_changes.between(connection, plant_id, 1, plant.last_change_id)
        return cls(
            plant_id=plant_id,
            ids=ids,
            times=times,
            revisions=revisions,
            is_flagged=flags.astype(bool),
            event_of=log.in_force(revisions, times),
            baseline_of=np.searchsorted([baseline.after_revision for baseline in baselines], revisions) - 1,
            baselines=baselines,
            log=log,
            changes=np.flatnonzero(np.isin(ids, [witness for witness in witnesses if witness])).tolist(),
            reported=[replace(row, after_measurement=_places_before(row, ids, times)) for row in reported],
        )

    def reported_by(self, end: datetime, seen: int) -> list[ReportedChange]:
        """The changes that had happened by the end of a period, which has `seen` places before it."""
        return [row for row in self.reported if row.after_measurement < seen or (row.time or row.reported_at) <= end]

    def windows(self) -> Iterator[Indexes]:
        """They do not depend on the period that is asked for, so the reports of two periods add up."""
        size = WINDOW
        while size * MOST_WINDOWS < len(self.ids) and size < LONGEST_WINDOW:
            size *= 2
        for first in range(0, len(self.ids), size):
            yield np.arange(first, min(first + size, len(self.ids)))

    def log_by_the_measurements(self) -> TermsLog:
        """With no event dated after a measurement that it held for, as in a history that is replayed."""
        firsts = np.searchsorted(np.maximum.accumulate(self.event_of), np.arange(len(self.log.events)))
        firsts = np.maximum(firsts, np.count_nonzero(self.baseline_of < 0))
        dated = [
            replace(event, time=min(event.time, datetime.fromtimestamp(self.times[first], UTC)))
            if first < len(self.times)
            else event
            for event, first in zip(self.log.events, firsts.tolist(), strict=True)
        ]
        return replace(self.log, events=dated)

    def terms_of(self, places: Indexes) -> list[Terms]:
        return [self.log.terms[event] for event in self.event_of[places].tolist()]

    @property
    def next_times(self) -> NDArray[np.float64]:
        """Of the measurement after each. A long `stale_after` must not let the latest stand for years of silence."""
        longest_wait = np.diff(self.times).max(initial=LEAST_WAIT)
        return np.append(self.times[1:], self.times[-1:] + longest_wait)

    @cached_property
    def since_the_grade_changed(self) -> NDArray[np.float64]:
        """How many measurements came between the last change of grade and each; infinite if there was none."""
        changes = np.cumsum([event.kind == "grade_changed" for event in self.log.events])[self.event_of]
        return np.where(changes > 0, np.arange(len(changes)) - np.searchsorted(changes, changes), np.inf)

    def baseline_at(self, place: int) -> Point | None:
        """That of its own grade."""
        grade, earlier = self.log.terms[self.event_of[place]].grade, self.baselines[: self.baseline_of[place] + 1]
        return next((baseline.inputs for baseline in reversed(earlier) if baseline.grade == grade), None)

    def evidence(self, window: Indexes) -> Indexes:
        end, starts = window[-1] + 1, np.flatnonzero(np.diff(self.baseline_of, prepend=-1))
        around = (
            starts[starts < end][-BASELINES_LEARNED_FROM:, None] + np.arange(-AROUND_A_BASELINE, AROUND_A_BASELINE)
        ).ravel()
        places = np.unique(np.r_[around, _spread(0, window[0], EARLIER), _spread(window[0], end, OWN)])
        places = places[(places >= 0) & (places < end)]
        return places[~self.is_flagged[places]]

    def packed(self, connection: Connection, places: Indexes) -> list[Packed]:
        ids = self.ids[places].tolist()
        found = {row.id: row for row in measurements.by_ids(connection, self.plant_id, ids, even_excluded=True)}
        rows = zip(places.tolist(), (found[row_id] for row_id in ids), strict=True)
        return [Packed(place + 1, row.time, row.received_at, row.content).without(row.withdrawn) for place, row in rows]

    def measured_inputs(self, connection: Connection) -> Iterator[tuple[int, Point]]:
        for first in range(0, len(self.ids), ROWS_AT_ONCE):
            places = np.arange(first, min(first + ROWS_AT_ONCE, len(self.ids)))
            for place, row in zip(places.tolist(), self.packed(connection, places), strict=True):
                yield place, json.loads(row.content)["inputs"]


def _places_before(change: ReportedChange, ids: Indexes, times: NDArray[np.float64]) -> int:
    is_before = times <= change.time.timestamp() if change.time else ids <= change.after_measurement
    return int(np.flatnonzero(is_before).max(initial=-1)) + 1


def _spread(first: int, end: int, count: int) -> Indexes:
    return np.linspace(first, end - 1, min(count, end - first)).round().astype(np.int64)
