"""Which units run, since when, and which did not do as they were sent.

A unit that is not in the state that it was sent is left as it is, until it is seen to switch or its alarm is accepted.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from app.optimizer.problem.clock import seconds_of
from app.optimizer.problem.constants import UNTIMED_INTERVAL
from app.optimizer.problem.room import Room, Roster
from app.optimizer.records import AlarmKind, Finding, Measurement, Situation, UnitState
from app.optimizer.stored import Stored
from app.optimizer.watching import constants
from app.optimizer.watching.window import Window
from app.plant.fields import Value
from app.plant.layout import Array
from app.plant.switching.units import Flags

MESSAGES: dict[AlarmKind, str] = {
    "unit_tripped": "{} has stopped unasked. The others cover for it. Override this alarm once it may start again.",
    "unit_not_started": "{} did not start. The others cover for it. Override this alarm once it may be tried again.",
    "unit_not_stopped": "{} runs, though its setpoint said to stop. It is left running until this alarm is overridden.",
}


class UnitRecord(Stored):
    is_running: bool
    since: float | None = None  # in seconds, when it was first seen so; None if it has never been seen to switch
    since_id: int = 0
    sent_after: int | None = None  # the last measurement before a switch was sent, until that is seen
    fault: AlarmKind | None = None
    fault_id: int = 0


@dataclass(frozen=True)
class Orders:
    """What the last step gave out."""

    served: Mapping[str, Value] | None = None
    proposed: Mapping[str, Value] | None = None


@dataclass(frozen=True)
class Fleet:
    records: dict[str, UnitRecord]
    standing: Flags  # for each input: whether it runs, or has been sent a start
    present: float
    has_times: bool
    heading_for: Array | None = None  # as in the roster

    @classmethod
    def seen_in(
        cls, window: Window, situation: Situation, orders: Orders, records: Mapping[str, UnitRecord], watched: int
    ) -> "Fleet":
        """`watched` is the last id that the `records` know of."""
        statement, units = window.statement, window.statement.units
        window = window.only(~np.isnan(window.inputs[:, units.index].sum(axis=1)))
        if not window.measurements:
            where = situation.position or window.definition.start or {}
            return cls({}, units.running(statement.inputs.flatten(where)), 0.0, False)
        lineups, latest = units.running(window.inputs), window.measurements[-1]
        present = max(_moment(latest), situation.sampled_at or -np.inf, *situation.stopped.values())
        standing, found = lineups[-1].copy(), {}
        is_followed = window.definition.mode != "off"
        served, proposed = (statement.inputs.flatten(each or {}) for each in (orders.served, orders.proposed))
        for index in units.index.tolist():
            label = statement.inputs.labels[index]
            before = records.get(label)
            record = _after_the_news(window, lineups[:, index], before, watched, situation.stopped.get(label))
            if before is not None and is_followed and not np.isnan(served[index]):
                record = _judged(window, situation, index, record, before, watched, served, proposed)
            found[label] = record
            standing[index] = record.is_running ^ (record.sent_after is not None)
        is_under_way = (standing != lineups[-1]).any()
        is_heading = is_under_way and (units.running(served) == standing).all() and not np.isnan(served).any()
        has_times = latest.time is not None or latest.arrived is not None
        return cls(found, standing, present, has_times, served if is_heading else None)

    def findings(self) -> list[Finding]:
        return [
            Finding(kind=record.fault, variable=label, message=MESSAGES[record.fault].format(label))
            for label, record in self.records.items()
            if record.fault
        ]

    def roster(self, window: Window, limits: Array, room: Room) -> Roster:
        """`limits` (2, inputs) are the operators', with infinity where there is none."""
        statement, units = window.statement, window.statement.units
        wait, stayed, has_a_fault = np.zeros(len(units.off)), np.full(len(units.off), np.inf), units.is_unit & False
        for label, record in self.records.items():
            index = statement.inputs.labels.index(label)
            least = (units.min_run if record.is_running else units.min_rest)[index]
            if record.since is not None:
                wait[index] = np.clip(record.since + least - self.present, 0, least)
                stayed[index] = np.count_nonzero(window.ids >= record.since_id)
            wait[index] = wait[index] if record.sent_after is None else np.inf
            has_a_fault[index] = record.fault is not None
        must_stop = units.is_unit & (limits[1] < units.least)
        must_run = units.is_unit & (limits[0] > units.off) & ~(has_a_fault & ~self.standing)
        is_kept = must_stop | must_run | has_a_fault | ~np.isnan(room.pinned_at) | ~units.is_unit
        running = (self.standing | must_run) & ~must_stop
        return Roster(self.standing, running, is_kept, wait, stayed, self.present, self.heading_for)

    def states(self, roster: Roster, labels: list[str], served: Flags) -> dict[str, UnitState]:
        """`served` is the line-up of the setpoint."""
        states = {}
        for label, record in self.records.items():
            index = labels.index(label)
            is_switching = served[index] != record.is_running
            is_waiting = 0 < roster.wait[index] < np.inf and not is_switching
            states[label] = UnitState(
                state=(("stopped", "running"), ("starting", "stopping"))[bool(is_switching)][record.is_running],
                since=self._time(record.since),
                may_switch_at=self._time(self.present + roster.wait[index]) if is_waiting else None,
                kept_by="alarm" if record.fault else "operator" if roster.is_kept[index] else None,
            )
        return states

    def _time(self, seconds: float | None) -> datetime | None:
        return datetime.fromtimestamp(seconds, UTC) if seconds is not None and self.has_times else None


def _moment(measurement: Measurement) -> float:
    time = measurement.time or measurement.arrived
    return measurement.id * UNTIMED_INTERVAL if time is None else seconds_of(time)


def _after_the_news(
    window: Window, runs: Flags, before: UnitRecord | None, watched: int, stopped_at: float | None
) -> UnitRecord:
    """A switch is timed from the first measurement that shows it, so that no run or rest is ever cut short."""
    if stopped_at is not None and runs[-1]:
        is_known = before is not None and not before.is_running
        return before if before and is_known else UnitRecord(is_running=False, since=stopped_at, since_id=watched + 1)
    others = np.flatnonzero(runs != runs[-1])
    first_new = int(np.flatnonzero(window.ids <= watched).max(initial=-1)) + 1
    if before is not None and before.is_running == runs[-1] and not (others >= first_new).any():
        return before
    if before is None and not len(others):
        return UnitRecord(is_running=bool(runs[-1]))
    first = max(int(others.max(initial=-1)) + 1, 0 if before is None else min(first_new, len(runs) - 1))
    return UnitRecord(
        is_running=bool(runs[-1]), since=_moment(window.measurements[first]), since_id=int(window.ids[first])
    )


def _judged(
    window: Window,
    situation: Situation,
    index: int,
    record: UnitRecord,
    before: UnitRecord,
    watched: int,
    served: Array,
    proposed: Array,
) -> UnitRecord:
    units, label, latest_id = window.statement.units, window.statement.inputs.labels[index], int(window.ids.max())
    if record.fault and max(window.accepted_at(record.fault, label), default=-1) >= record.fault_id:
        return record.but(fault=None, sent_after=None)
    if record.fault or units.running(served)[index] == record.is_running:
        return record.but(sent_after=None)
    if record.is_running != before.is_running:
        was_proposed = not np.isnan(proposed[index]) and units.running(proposed)[index] == record.is_running
        is_by_hand = window.definition.mode != "auto" or units.is_advisory[index]
        is_mended = before.fault is not None
        if was_proposed or is_mended or (record.is_running and is_by_hand) or not units.may_stop[index]:
            return record
        return record.but(fault="unit_not_stopped" if record.is_running else "unit_tripped", fault_id=latest_id)
    sent_after = watched if before.sent_after is None else before.sent_after
    if not _is_overdue(window, situation, sent_after, served):
        return record.but(sent_after=sent_after)
    fault = "unit_not_stopped" if record.is_running else "unit_not_started"
    return record.but(fault=fault, fault_id=latest_id, sent_after=None)


def _is_overdue(window: Window, situation: Situation, sent_after: int, served: Array) -> bool:
    """The first measurement after a setpoint may have been taken before it, unless it names it or shows it."""
    since = len(window.ids) - 1 - int(np.flatnonzero(window.ids <= sent_after).max(initial=-1))
    if window.is_on_the_move or since != 1 or len(window.ids) < 2:
        return since >= (constants.READINGS_TO_SWITCH if window.is_on_the_move else 2)
    is_named = (
        situation.open_setpoint_id is not None and window.measurements[-1].setpoint_id == situation.open_setpoint_id
    )
    to_go_before, to_go = np.abs(window.inputs[-2:] - served) / window.span
    return is_named or bool(((to_go_before > constants.PLAINLY_OFF) & (to_go < to_go_before / 3)).any())
