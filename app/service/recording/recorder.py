"""Storing samples and turning them into measurements, under the plant's lock so that no data is used twice."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection

from app.historian.steady.channels import channels
from app.historian.steady.compression import Gap
from app.historian.steady.detection import Detector, Used
from app.historian.steady.grid import HOLD_BY_EXCEPTION
from app.historian.steady.intake import Tally
from app.historian.steady.points import OperatingPoint
from app.historian.steady.status import SteadyStatus, status
from app.historian.transient.intervals import IntervalCutter, detector_for
from app.historian.transient.status import transient_status
from app.plant.definition import PlantDefinition
from app.reading.series import DAY, EARLIEST, Series, Times, merge, to_datetime
from app.service import alarms, exclusions, measurements, waiting
from app.service.change import Change, changing, definition_of, require_plant
from app.service.context import Service
from app.service.measurements import NewMeasurement
from app.service.recording.mending import Made, Mending, Outdated
from app.service.recording.rows import RowSorter
from app.store import measurements as stored_measurements
from app.store import samples as store

_SAMPLES_BEFORE = 16  # enough to tell a tag that is polled from one that is sent by exception


@dataclass
class Outcome:
    tally: Tally
    status: SteadyStatus
    stored: int = 0
    measurements: int = 0
    measurement_ids: list[int] = field(default_factory=list)
    superseded_ids: list[int] = field(default_factory=list)
    doubts: dict[str, Gap] = field(default_factory=dict)
    """For each variable, the first time that it could be read in two ways."""


def delete_expired(change: Change) -> None:
    retention = timedelta(seconds=change.definition.steady_state.retention)
    store.delete_received_before(change.connection, change.plant.id, change.now - retention)


class Recorder:
    """Each call is one transaction. With `replace`, a new value wins over a stored one."""

    def __init__(self, service: Service, plant_id: str, actor: str, outcome: Outcome, *, replace: bool = False) -> None:
        self.service, self.plant_id, self.actor, self.outcome = service, plant_id, actor, outcome
        self.replace = replace
        self._change: Change
        self._won: dict[str, Times] = {}

    def add_rows(self, points: Sequence[OperatingPoint], *, has_clocks: bool) -> None:
        with self._session() as (connection, definition):
            taken = store.find_marks(connection, self.plant_id, [point.marks[0] for point in points])
            sorter = RowSorter(channels(definition), self.outcome.tally, has_clocks, self.replace)
            self._keep(sorter.new_ones(connection, self.plant_id, points, taken), "rows", sorter.outdated)

    def add_samples(self, samples: Mapping[str, Series], start: int, end: int) -> None:
        """Take the samples from `start` up to `end`. Earlier ones have been taken already."""
        with self._session() as (connection, definition):
            detector = detector_for(definition)
            mending = Mending(connection, self.plant_id, detector, self.outcome.superseded_ids)
            arriving = {key: part for key, series in samples.items() if len(part := series.between(start, end))}
            grown = self._store(connection, arriving, mending)
            newest = max(int(series.times[-1]) for series in arriving.values())
            first, last = detector.affected(start, newest)
            mending.after_new_settings(first, newest)
            if any(channel.may_be_silent and channel.key in grown for channel in detector.channels):
                last += HOLD_BY_EXCEPTION  # a setpoint that comes after its outputs completes windows long after it
            known, ends = self._detect(connection, detector, mending, (start, first, last), samples, end)
            if isinstance(detector, IntervalCutter):
                found = transient_status(detector, known, newest)
            else:
                found = status(detector, known, newest, max((t for t in ends if t <= newest), default=None))
            oldest = to_datetime(min(int(series.times[0]) for series in arriving.values()))
            self._keep_status(waiting.with_the_wait(found, self._last_status(), definition.steady_state, oldest))

    def remake(self, start: int, end: int, is_wanted: Callable[[Made], bool], reason: str) -> None:
        """Make the measurements that end after `start` and up to `end` again, from the stored samples."""
        with self._session() as (connection, definition):
            detector = detector_for(definition)
            mending = Mending(connection, self.plant_id, detector, self.outcome.superseded_ids)
            own = [each for each in mending.made_between(start + 1, end) if each.end <= end]
            just_made = set(self.outcome.measurement_ids)
            wanted = [each for each in own if each.row.id not in just_made and is_wanted(each)]
            for each, changed in mending.read_anew(wanted):
                mending.outdated.add([each], reason, changed)
            self._detect(connection, detector, mending, (start, start, end), {}, end)

    def _detect(
        self,
        connection: Connection,
        detector: Detector,
        mending: Mending,
        times: tuple[int, int, int],
        samples: Mapping[str, Series],
        end: int,
    ) -> tuple[dict[str, Series], list[int]]:
        """`times` are from when samples are new, and the ends of the first and last window to look at.

        Returns the samples that it rests on, and the ends of the periods that are now used.
        """
        (start, first, last), outdated = times, mending.outdated
        known = self._load(connection, detector, first, last, samples, end)
        span = outdated.widened(*detector.with_whole_gaps(known, start, first, last))
        if span != (first, last):
            known = self._load(connection, detector, *span, samples, end)
        first, last = span
        for doubt in (doubt for doubt in detector.doubts(known) if doubt.gap.end > first and doubt.is_final):
            self.outcome.doubts.setdefault(doubt.gap.channel.name, doubt.gap)
            mending.in_doubt(doubt.gap)
        stored = store.periods_between(connection, self.plant_id, first - detector.grid.window, last)
        gone = {*outdated.made, *self.outcome.superseded_ids}
        periods = [period for number, period in stored.items() if number not in gone] + self._unstored_periods(first)
        points = detector.detect(known, first, last, Used(periods, lambda marks: self._taken(connection, marks, gone)))
        ends = [period[1] for period in (*periods, *(point.period for point in points)) if period]
        self._keep(outdated.without_repeats(detector.channels, points), "samples", outdated)
        return known, ends

    def _store(self, connection: Connection, arriving: Mapping[str, Series], mending: Mending) -> Collection[str]:
        """Returns the tags that gained samples."""
        changes = {}
        for key, series in arriving.items():
            first, last = int(series.times[0]), int(series.times[-1])
            around = store.blocks_around(connection, self.plant_id, key, first, last)
            blocks = store.open_to(around, first, last)
            held = Series(*store.unpack(blocks))
            merged = merge(held, series)
            if len(contested := merged.conflicts):
                won = contested if self.replace else contested[mending.were_refused(key, contested)]
                merged = merge(held, series, np.isin(series.times, won))
                self._won[key] = np.append(self._won.get(key, won[:0]), won)
            if len(merged.replaced):
                mending.after_corrections(key, merge(Series(*store.unpack(around)), series).series, merged.replaced)
            self.outcome.tally.add_repeats(merged, key)
            self.outcome.stored += merged.added
            if merged.added:
                changes[key] = (blocks, (merged.series.times, merged.series.values))
        self._keep_blocks(changes)
        return changes.keys()

    def _keep(self, points: Sequence[OperatingPoint], source: str, outdated: Outdated) -> None:
        self.outcome.measurements += len(points)
        self.outcome.superseded_ids += sorted(outdated.made)
        self._keep_points(points, source, outdated)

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
            if len(unstored := _trimmed(self._unstored(samples.get(key, Series()), end), *span)):
                held = merge(held, unstored, np.isin(unstored.times, self._won.get(key, []))).series
            known[key] = _trimmed(held, *span)
        return known

    @contextmanager
    def _session(self) -> Iterator[tuple[Connection, PlantDefinition]]:
        with changing(self.service, self.plant_id, self.actor) as change:
            self._change = change
            delete_expired(change)
            yield change.connection, change.definition

    def _unstored(self, series: Series, end: int) -> Series:
        return Series()

    def _unstored_periods(self, start: int) -> list[tuple[int, int]]:
        return []

    def _taken(self, connection: Connection, marks: Collection[str], gone: Collection[int]) -> set[str]:
        return {mark for mark, owner in store.find_marks(connection, self.plant_id, marks).items() if owner not in gone}

    def _keep_blocks(self, changes: Mapping[str, tuple[list[store.Block], store.Arrays]]) -> None:
        store.replace_blocks(self._change.connection, self.plant_id, changes, self._change.now)

    def _keep_points(self, points: Sequence[OperatingPoint], source: str, outdated: Outdated) -> None:
        if outdated.made:
            exclusions.supersede(
                self._change, [each.row for each in outdated.made.values()], " ".join(outdated.reasons)
            )
            store.release(self._change.connection, self.plant_id, outdated.made)
        batch = [
            NewMeasurement(
                inputs=point.values["inputs"],
                outputs=point.values["outputs"],
                disturbances=point.values["disturbances"],
                time=None if point.time is None else to_datetime(point.time),
                standard_errors=point.standard_errors,
                path=point.path,
                beyond=point.beyond,
                may_repeat=point.may_repeat,
            )
            for point in points
        ]
        made = list(zip(points, measurements.append(self._change, batch, source=source), strict=True))
        periods = {point.period: number for point, number in made if point.period}
        marks = {mark: number for point, number in made for mark in point.marks}
        store.record_use(self._change.connection, self.plant_id, periods, marks)
        self.outcome.measurement_ids += [number for _, number in made]
        for point, number in made if outdated.made else ():
            if marks_of_old := outdated.inherited_by(point):
                stored_measurements.mark(self._change.connection, self.plant_id, [number], **marks_of_old)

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

    def __init__(self, service: Service, plant_id: str, actor: str, outcome: Outcome, *, replace: bool = False) -> None:
        super().__init__(service, plant_id, actor, outcome, replace=replace)
        self._points: list[OperatingPoint] = []

    @contextmanager
    def _session(self) -> Iterator[tuple[Connection, PlantDefinition]]:
        with self.service.database.read() as connection:
            yield connection, definition_of(require_plant(connection, self.plant_id))

    def _unstored(self, series: Series, end: int) -> Series:
        return series.between(EARLIEST, end)

    def _unstored_periods(self, start: int) -> list[tuple[int, int]]:
        return [point.period for point in self._points if point.period and point.period[1] >= start - DAY]

    def _taken(self, connection: Connection, marks: Collection[str], gone: Collection[int]) -> set[str]:
        return super()._taken(connection, marks, gone) | {mark for point in self._points for mark in point.marks}

    def _keep_blocks(self, changes: Mapping[str, tuple[list[store.Block], store.Arrays]]) -> None:
        pass

    def _keep_points(self, points: Sequence[OperatingPoint], source: str, outdated: Outdated) -> None:
        self._points += points

    def _last_status(self) -> SteadyStatus:
        return self.outcome.status

    def _keep_status(self, new: SteadyStatus) -> None:
        self.outcome.status = new


def _trimmed(series: Series, start: int, end: int) -> Series:
    lower, upper = series.times.searchsorted([start, end + 1])
    return series.take(slice(max(lower - _SAMPLES_BEFORE, 0), upper + 1))
