"""Which stored measurements rest on data that has been corrected, or that is now read in another way."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from sqlalchemy import Connection

from app.historian.steady.channels import Channel, Role, channels
from app.historian.steady.compression import Gap, time_to_tell
from app.historian.steady.detection import Detector
from app.historian.steady.points import OperatingPoint
from app.reading.series import DAY, Mask, Series, Times, from_datetime, microseconds, to_datetime
from app.service.solving.arguments import parsed
from app.service.terms import TermsLog
from app.store import measurements
from app.store import samples as store
from app.store.measurements import StoredMeasurement


@dataclass(frozen=True)
class Made:
    """A stored measurement, with the span of time that it rests on."""

    row: StoredMeasurement
    start: int
    end: int

    @property
    def point(self) -> OperatingPoint:
        grouped = {role: self.row.values.get(role, {}) for role in get_args(Role)}
        return OperatingPoint(from_datetime(self.row.time), grouped, beyond=self.row.values.get("beyond", {}))

    def is_refused_for(self, channel: Channel) -> bool:
        return self.row.exclusion_reason is not None or channel.variable in (self.row.withdrawn or {})


@dataclass
class Outdated:
    """The measurements that are to be made again."""

    made: dict[int, Made] = field(default_factory=dict)
    reasons: dict[str, None] = field(default_factory=dict)
    mended: set[str] = field(default_factory=set)
    """The variables whose readings are new, so that a withdrawal of the old ones does not carry over."""

    def add(self, found: Iterable[Made], reason: str, mended: Iterable[Channel] = ()) -> None:
        if by_id := {each.row.id: each for each in found}:
            self.made |= by_id
            self.reasons[reason] = None
            self.mended.update(channel.variable for channel in mended)

    def without_repeats(self, plant: Sequence[Channel], points: Sequence[OperatingPoint]) -> list[OperatingPoint]:
        """A measurement that comes out as it was stays, and its twin goes."""
        by_time: dict[int | None, list[Made]] = {}
        for each in self.made.values():
            by_time.setdefault(from_datetime(each.row.time), []).append(each)
        new = []
        for point in points:
            twin = next((each for each in by_time.get(point.time, ()) if _is_same(plant, each, point)), None)
            if twin is None or self.made.pop(twin.row.id, None) is None:
                new.append(point)
        return new

    def widened(self, first: int, last: int) -> tuple[int, int]:
        """A span of windows' ends, to cover the time that is set free."""
        times = [first, last, *(time for each in self.made.values() for time in (each.start, each.end))]
        return min(times), max(times)

    def inherited_by(self, point: OperatingPoint) -> dict[str, Any]:
        """The marks that a new measurement takes from those of its time. The revision says which grade it was in."""
        start, end = point.period or ((point.time or 0) - 1, point.time or 0)
        old = [each.row for each in self.made.values() if each.start < end and start < each.end]
        withdrawn = {name: why for row in old for name, why in (row.withdrawn or {}).items() if name not in self.mended}
        withdrawn = {name: why for name, why in withdrawn.items() if point.values["outputs"].get(name) is not None}
        return {"revision": min(row.revision for row in old), "withdrawn": withdrawn or None} if old else {}


def _is_same(plant: Sequence[Channel], made: Made, point: OperatingPoint) -> bool:
    old = made.point
    kept = [channel for channel in plant if channel.is_output or not np.isnan(point.value_of(channel))]
    before, after = [[each.value_of(channel) for channel in kept] for each in (old, point)]
    has_same_period = point.period in (None, (made.start, made.end))
    return (
        has_same_period and old.beyond == point.beyond and np.allclose(before, after, rtol=1e-9, atol=0, equal_nan=True)
    )


class Mending:
    """Reads, and changes nothing. `gone` are the measurements to take as superseded already."""

    def __init__(self, connection: Connection, plant_id: str, detector: Detector, gone: Collection[int]) -> None:
        self._connection, self._plant_id, self._detector, self._gone = connection, plant_id, detector, gone
        self.outdated = Outdated()

    def made_between(self, start: int, end: int, *, only_refused: bool = False) -> list[Made]:
        """Of samples, those that rest on any of this time."""
        window = self._detector.grid.window
        times = to_datetime(start), to_datetime(end + max(self._detector.grid.windows_in_period * window, DAY))
        rows = measurements.made_between(self._connection, self._plant_id, "samples", *times, only_refused=only_refused)
        if not rows:
            return []
        periods = store.periods_between(self._connection, self._plant_id, start, from_datetime(times[1]))
        found = []
        for row in (row for row in rows if row.id not in self._gone):
            time = from_datetime(row.time)
            found.append(Made(row, *periods.get(row.id, (time - (1 if "path" in row.values else window), time))))
        return [each for each in found if each.start <= end]

    def were_refused(self, key: str, stamps: Times) -> Mask:
        """Whether each of a tag's samples went into a reading that a person has excluded or withdrawn."""
        refused = np.zeros(len(stamps), dtype=bool)
        for channel in self._channels_of(key):
            times = stamps - microseconds(channel.signal.delay)
            for each in self.made_between(int(times[0]), int(times[-1]), only_refused=True):
                refused |= (times >= each.start) & (times <= each.end) & each.is_refused_for(channel)
        return refused

    def after_corrections(self, key: str, series: Series, stamps: Times) -> None:
        """`series` has the tag's samples around those that were replaced."""
        places = np.searchsorted(series.times, stamps)
        for channel in self._channels_of(key):
            starts = series.times[np.maximum(places - channel.is_linear, 0)]
            ends = stamps if channel.is_lab_result else np.append(series.times, stamps[-1] + DAY)[places + 1] - 1
            starts, ends = (each - microseconds(channel.signal.delay) for each in (starts, ends))
            settling = 0 if channel.is_output else time_to_tell(self._detector.grid)
            found = [
                each
                for each in self.made_between(int(starts[0]), int(ends[-1]) + settling)
                if ((starts <= each.end) & (ends + settling * (each.row.exclusion_reason is None) >= each.start)).any()
            ]
            found = [each for each in found if not (channel.is_lab_result and np.isnan(each.point.value_of(channel)))]
            self.outdated.add(found, f"{channel.name} was corrected.", [channel])

    def in_doubt(self, gap: Gap) -> None:
        found = self.made_between(gap.start + 1, gap.end - 1)
        in_use = [each for each in found if each.row.exclusion_reason is None]
        self.outdated.add(in_use, f"{gap.channel.name} did not stand still between its samples.")

    def after_new_settings(self, start: int, end: int) -> None:
        """What a person refused gets another chance, once a tag that it rests on is read in another way."""
        for each, changed in self.read_anew(self.made_between(start, end, only_refused=True)):
            if each.start >= start and (changed := [channel for channel in changed if each.is_refused_for(channel)]):
                self.outdated.add([each], f"{changed[0].name} is now read in another way.", changed)

    def read_anew(self, made: Sequence[Made]) -> list[tuple[Made, list[Channel]]]:
        """Each with the channels whose tag, scale or other reading has changed since it was made."""
        if not made:
            return []
        log = TermsLog.read(self._connection, self._plant_id)
        logged_at = np.maximum.accumulate([event.time.timestamp() for event in log.events])
        places = np.searchsorted(logged_at, [each.row.received_at.timestamp() for each in made], "right") - 1
        terms = [log.terms[max(place, 0)] for place in places.tolist()]
        changed = {}
        for each, document in log.documents(self._connection, set(terms)).items():
            before = {channel.name: channel.source for channel in channels(parsed(document))}
            changed[each] = [c for c in self._detector.channels if before.get(c.name, c.source) != c.source]
        return [(each, changed[own]) for each, own in zip(made, terms, strict=True)]

    def _channels_of(self, key: str) -> list[Channel]:
        return [channel for channel in self._detector.channels if channel.key == key]
