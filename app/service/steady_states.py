"""Storing samples and turning them into measurements, under the plant's lock so that no data is used twice."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import Connection

from app.historian.steady.detection import Detector, Used
from app.historian.steady.grid import HOLD_BY_EXCEPTION
from app.historian.steady.intake import Tally
from app.historian.steady.points import OperatingPoint
from app.historian.steady.status import SteadyStatus, status
from app.historian.transient.intervals import IntervalCutter, detector_for
from app.historian.transient.status import transient_status
from app.plant.definition import PlantDefinition
from app.reading.series import EARLIEST, Series, merge, to_datetime
from app.service import alarms, measurements, waiting
from app.service.change import Change, changing, definition_of, require_plant
from app.service.context import Service
from app.service.measurements import NewMeasurement
from app.store import samples as store

_SAMPLES_BEFORE = 16  # enough to tell a tag that is polled from one that is sent by exception


@dataclass
class Outcome:
    tally: Tally
    status: SteadyStatus
    stored: int = 0
    measurements: int = 0
    measurement_ids: list[int] = field(default_factory=list)


def delete_expired(change: Change) -> None:
    retention = timedelta(seconds=change.definition.steady_state.retention)
    store.delete_received_before(change.connection, change.plant.id, change.now - retention)


class Recorder:
    """Each call is one transaction."""

    def __init__(self, service: Service, plant_id: str, actor: str, outcome: Outcome) -> None:
        self.service, self.plant_id, self.actor, self.outcome = service, plant_id, actor, outcome
        self._change: Change

    def add_rows(self, points: Sequence[OperatingPoint]) -> None:
        with self._session() as (connection, _):
            taken = self._find_marks(connection, [point.marks[0] for point in points])
            new = {point.marks[0]: point for point in points if point.marks[0] not in taken}
            self.outcome.tally.add("duplicate", len(points) - len(new))
            self.outcome.measurements += len(new)
            self._keep_points(list(new.values()), "rows")

    def add_samples(self, samples: Mapping[str, Series], start: int, end: int) -> None:
        """Take the samples from `start` up to `end`. Earlier ones have been taken already."""
        with self._session() as (connection, definition):
            arriving = {key: part for key, series in samples.items() if len(part := series.between(start, end))}
            grown = self._store(connection, arriving)
            detector = detector_for(definition)
            newest = max(int(series.times[-1]) for series in arriving.values())
            first, last = detector.affected(start, newest)
            if any(channel.may_be_flat and channel.key in grown for channel in detector.channels):
                last += HOLD_BY_EXCEPTION  # a setpoint that comes after its outputs completes windows long after it
            known = self._load(connection, detector, first, last, samples, end)
            periods = self._periods(connection, first - detector.grid.window, last)
            used = Used(periods, lambda marks: self._find_marks(connection, marks))
            points = detector.detect(known, first, last, used)
            self.outcome.measurements += len(points)
            self._keep_points(points, "samples")
            ends = [period[1] for period in (*periods, *(point.period for point in points)) if period]
            if isinstance(detector, IntervalCutter):
                found = transient_status(detector, known, newest)
            else:
                found = status(detector, known, newest, max((t for t in ends if t <= newest), default=None))
            oldest = to_datetime(min(int(series.times[0]) for series in arriving.values()))
            self._keep_status(waiting.with_the_wait(found, self._last_status(), definition.steady_state, oldest))

    def _store(self, connection: Connection, arriving: Mapping[str, Series]) -> Collection[str]:
        """Returns the tags that gained samples."""
        changes = {}
        for key, series in arriving.items():
            first, last = int(series.times[0]), int(series.times[-1])
            blocks = store.open_to(store.blocks_around(connection, self.plant_id, key, first, last), first, last)
            merged = merge(Series(*store.unpack(blocks)), series)
            self.outcome.tally.add_repeats(merged, key)
            self.outcome.stored += merged.added
            if merged.added:
                changes[key] = (blocks, (merged.series.times, merged.series.values))
        self._keep_blocks(changes)
        return changes.keys()

    def _load(
        self, connection: Connection, detector: Detector, first: int, last: int, samples: Mapping[str, Series], end: int
    ) -> dict[str, Series]:
        spans: dict[str, tuple[int, int]] = {}
        for channel in detector.channels:
            lower, upper = detector.needed(channel, first, last)
            other = spans.get(channel.key, (lower, upper))
            spans[channel.key] = min(lower, other[0]), max(upper, other[1])
        known = {}
        for key, span in spans.items():
            held = Series(*store.unpack(store.blocks_around(connection, self.plant_id, key, *span)))
            unstored = self._unstored(samples.get(key, Series()), end)
            known[key] = _trimmed(merge(held, _trimmed(unstored, *span)).series if len(unstored) else held, *span)
        return known

    @contextmanager
    def _session(self) -> Iterator[tuple[Connection, PlantDefinition]]:
        with changing(self.service, self.plant_id, self.actor) as change:
            self._change = change
            delete_expired(change)
            yield change.connection, change.definition

    def _unstored(self, series: Series, end: int) -> Series:
        return Series()

    def _periods(self, connection: Connection, start: int, end: int) -> list[tuple[int, int]]:
        return store.periods_between(connection, self.plant_id, start, end)

    def _find_marks(self, connection: Connection, marks: Collection[str]) -> set[str]:
        return store.find_marks(connection, self.plant_id, marks)

    def _keep_blocks(self, changes: Mapping[str, tuple[list[store.Block], store.Arrays]]) -> None:
        store.replace_blocks(self._change.connection, self.plant_id, changes, self._change.now)

    def _keep_points(self, points: Sequence[OperatingPoint], source: str) -> None:
        batch = [
            NewMeasurement(
                inputs=point.values["inputs"],
                outputs=point.values["outputs"],
                disturbances=point.values["disturbances"],
                time=None if point.time is None else to_datetime(point.time),
                standard_errors=point.standard_errors,
                path=point.path,
            )
            for point in points
        ]
        made = list(zip(points, measurements.append(self._change, batch, source=source), strict=True))
        periods = {point.period: number for point, number in made if point.period}
        marks = {mark: number for point, number in made for mark in point.marks}
        store.record_use(self._change.connection, self.plant_id, periods, marks)
        self.outcome.measurement_ids += [number for _, number in made]

    def _last_status(self) -> SteadyStatus:
        return SteadyStatus.model_validate(self._change.plant.steady_state or {})

    def _keep_status(self, new: SteadyStatus) -> None:
        """The reply speaks of the data that was sent. The plant's state speaks of its newest."""
        self.outcome.status = new
        change, old = self._change, self._last_status()
        if old.time and new.time and new.time < old.time <= change.now + timedelta(minutes=1):
            return
        change.plant.steady_state = new.model_dump(mode="json")
        alarms.update_the_wait(change)
        if not (new.stopped.keys() - old.stopped.keys()).isdisjoint((change.plant.outlook or {}).get("running", ())):
            change.raise_revision()  # a trip, which the next setpoint must cover for
        for name, variable in new.variables.items():
            was = old.variables[name].state if name in old.variables else None
            if variable.state in ("frozen", "bad") and variable.state != was:
                change.log("signal_flagged", f"{variable.message}.", variable=name, state=variable.state)


class Rehearsal(Recorder):
    """Finds what a `Recorder` would, with no lock, and remembers in place of writing."""

    def __init__(self, service: Service, plant_id: str, actor: str, outcome: Outcome) -> None:
        super().__init__(service, plant_id, actor, outcome)
        self._points: list[OperatingPoint] = []

    @contextmanager
    def _session(self) -> Iterator[tuple[Connection, PlantDefinition]]:
        with self.service.database.read() as connection:
            yield connection, definition_of(require_plant(connection, self.plant_id))

    def _unstored(self, series: Series, end: int) -> Series:
        return series.between(EARLIEST, end)

    def _periods(self, connection: Connection, start: int, end: int) -> list[tuple[int, int]]:
        rehearsed = [point.period for point in self._points if point.period and point.period[1] >= start]
        return super()._periods(connection, start, end) + rehearsed

    def _find_marks(self, connection: Connection, marks: Collection[str]) -> set[str]:
        return super()._find_marks(connection, marks) | {mark for point in self._points for mark in point.marks}

    def _keep_blocks(self, changes: Mapping[str, tuple[list[store.Block], store.Arrays]]) -> None:
        pass

    def _keep_points(self, points: Sequence[OperatingPoint], source: str) -> None:
        self._points += points

    def _last_status(self) -> SteadyStatus:
        return self.outcome.status

    def _keep_status(self, new: SteadyStatus) -> None:
        self.outcome.status = new


def _trimmed(series: Series, start: int, end: int) -> Series:
    lower, upper = series.times.searchsorted([start, end + 1])
    return series.take(slice(max(lower - _SAMPLES_BEFORE, 0), upper + 1))
