"""Files of ready-made steady states, one a row."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.historian.steady.channels import Channel
from app.historian.steady.points import OperatingPoint, as_signs, group_values
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.limits import MAX_ROWS
from app.reading.options import Kind
from app.reading.series import Export

Matches = Mapping[str, Sequence[str]]
_TAKEN_AS_ROWS = "The rows are a window or more apart, so each is taken as a steady state. If not, set kind to samples."
_STAMPED_NOW = "The file has no times, so each row is taken as a steady state and stamped with when it is stored."
# Rows look like a recording if there are this many, and the inputs seldom move by this share of their range.
_ROWS_OF_RECORDING = 50
_SMALL_MOVE = 0.05
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Rows:
    points: list[OperatingPoint]
    incomplete: list[int]
    """The lines that lack an input, or every output."""


def holds_rows(export: Export, plant: Sequence[Channel], matches: Matches, window: int, kind: Kind) -> bool:
    """Whether each row is a steady state, not a sample. Refuses a file that can be neither, and notes a guess."""
    if export.has_split_times and export.missing_zone and kind == "rows":
        export.timed = False
        export.notes.append("Its times name no zone and were not used. To use them, give time_zone.")
    if not export.timed and export.tags:
        _check_untimed(export, plant, matches, kind)
        export.notes.append(_STAMPED_NOW)
        return True
    if export.merged_series and not (export.wide and (kind == "rows" or _is_own_export(export))):
        raise export.merged_series
    if export.missing_zone:
        raise export.missing_zone
    is_rows = rows_are_far_apart(export, plant, matches, window) if kind == "auto" else kind == "rows"
    if is_rows and kind == "auto":
        export.notes.append(_TAKEN_AS_ROWS)
    return is_rows


def _check_untimed(export: Export, plant: Sequence[Channel], matches: Matches, kind: Kind) -> None:
    unread = export.unread_times
    if kind == "samples" and export.counts_elapsed_time:
        raise ReadError(f"{unread} Samples need times.", "start_time", example="2025-03-14T08:00:00Z")
    if kind == "samples":
        raise ReadError(f"{unread or 'No column holds times.'} Samples need them.", "time_column")
    if kind == "rows":
        return
    if unread:
        mend = "give start_time" if export.counts_elapsed_time else "give time_column or times like 2025-03-14 08:00"
        cause = f"{unread} If the rows are raw samples, {mend}. Otherwise each must be a steady state already."
        raise ReadError(cause, "kind", ["rows"])
    if _look_recorded(export, plant, matches):
        cause = "No column holds times, yet the inputs hardly move from row to row, as in raw samples."
        raise ReadError(f"{cause} Those need times. Otherwise each row must be a steady state.", "kind", ["rows"])


def _look_recorded(export: Export, plant: Sequence[Channel], matches: Matches) -> bool:
    small, sweeping = [], False
    for channel in plant:
        if channel.role != "inputs" or channel.span is None or channel.key not in matches:
            continue
        moves = np.diff(channel.convert(export.tags[matches[channel.key][0]].series.values))
        if len(moves) < _ROWS_OF_RECORDING:
            return False
        small.append(np.mean(~(np.abs(moves) > _SMALL_MOVE * channel.span)))
        # A simulator's cases may lie close together too, but they march on in one direction.
        sweeping |= bool(max(np.mean(moves > 0), np.mean(moves < 0)) > _NEARLY_ALL)
    return bool(small) and bool(min(small) > _NEARLY_ALL) and not sweeping


def rows_are_far_apart(export: Export, plant: Sequence[Channel], matches: Matches, window: int) -> bool:
    if _is_own_export(export):
        return True
    if not export.wide or any(channel.key not in matches for channel in plant if channel.role == "inputs"):
        return False
    outputs = [export.tags[name].series.times for c in plant if c.is_output for name in matches.get(c.key, [])]
    inputs = [export.tags[name].series.times for c in plant if not c.is_output for name in matches.get(c.key, [])]
    if not outputs or any(
        len(times) > 100 and np.sum(np.abs(np.diff(times)) < window) > len(times) / 2 for times in outputs
    ):
        return False
    steps = np.diff(np.unique(np.concatenate(inputs + outputs)))
    return export.dates_only or (len(steps) > 0 and bool(2 * np.sum(steps >= window) >= len(steps)))


def _is_own_export(export: Export) -> bool:
    """Whether this is the service's own CSV of measurements."""
    return export.wide and export.tags.keys() >= {"setpoint_id", "flagged", "excluded"}


def read_rows(export: Export, plant: Sequence[Channel], matches: Matches) -> Rows:
    missing = [channel for channel in plant if channel.role == "inputs" and channel.key not in matches]
    if missing or not any(channel.key in matches for channel in plant if channel.is_output):
        lacking = f"the input {quote(missing[0].tag)}" if missing else "any output"
        found = ", ".join(map(quote, list(export.tags)[:12]))
        raise ReadError(f"The file has no column for {lacking}; it has {found}. Rename one, or set the variable's tag.")
    rows: dict[int, dict[Channel, float]] = {}
    times: dict[int, int] = {}
    lines: dict[int, int] = {}
    sides: dict[int, dict[Channel, list[int]]] = {}
    for channel in plant:
        if len(matches.get(channel.key, [])) > 1 and export.wide:
            raise ReadError(f"Several columns match {channel.name}. Rename all but one.")
        for name in matches.get(channel.key, []):
            data = export.tags[name]
            if len(data.series) > MAX_ROWS:
                cause = f"The file has more than the limit of {MAX_ROWS:,} ready-made rows. Split it."
                raise PastLimitError(f"{cause} If they are raw samples, lengthen steady_state.window.")
            values = channel.convert(data.series.values)
            own_sides = channel.sides(data.series.values, values)
            cells = zip(data.lines.tolist(), data.series.times.tolist(), values.tolist(), strict=True)
            for place, (line, time, value) in enumerate(cells):
                row = line if export.wide else time
                sides.setdefault(row, {})[channel] = [] if own_sides is None else [own_sides[place]]
                rows.setdefault(row, {})[channel] = value
                times[row], lines[row] = time, line
    if _is_own_export(export):
        excluded = export.tags["excluded"]
        for line in excluded.lines[excluded.series.values == 1].tolist():
            rows.pop(line, None)
        export.notes.append(f"Left out {np.sum(excluded.series.values == 1)} measurement(s) marked as excluded.")
    points, incomplete = [], []
    seen: Counter[str] = Counter()
    for row in sorted(rows, key=lambda row: (times[row], row)):
        known = {channel for channel, value in rows[row].items() if not np.isnan(value)}
        # A disturbance whose column is there but unreadable must not take an older row's value.
        needed = [
            channel for channel in plant if not channel.is_output and channel.key in matches and not channel.signal.lab
        ]
        if not known.issuperset(needed + [c for c in plant if c.role == "inputs"]) or not any(
            c.is_output for c in known
        ):
            incomplete.append(lines[row])
            continue
        moment = times[row] if export.timed else None
        content = json.dumps([moment, sorted((channel.name, f"{rows[row][channel]:.12g}") for channel in known)])
        # Equal rows without times are repeated trials; the same file sent again repeats their numbers too.
        seen[content] += moment is None
        mark = f"row {hashlib.sha256(content.encode()).hexdigest()[:32]} {seen[content]}"
        points.append(OperatingPoint(moment, group_values(plant, rows[row]), marks=[mark], beyond=as_signs(sides[row])))
    return Rows(points, sorted(incomplete))
