"""Files of ready-made steady states, one a row."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.historian.reading.errors import PastLimitError, ReadError, quote
from app.historian.reading.limits import MAX_ROWS
from app.historian.reading.options import Kind
from app.historian.reading.series import Export
from app.historian.steady.channels import Channel
from app.historian.steady.points import OperatingPoint, group_values

Matches = Mapping[str, Sequence[str]]
TAKEN_AS_ROWS = "The rows are a window or more apart, so each is taken as a steady state. If not, set kind to samples."


@dataclass(frozen=True)
class Rows:
    points: list[OperatingPoint]
    incomplete: list[int]
    """The lines that lack an input, or every output."""


def holds_rows(export: Export, plant: Sequence[Channel], matches: Matches, window: int, kind: Kind) -> bool:
    """Whether each row is a steady state, not a sample: it has no time, or no row is within a window of the next."""
    if not export.timed and export.tags:
        if kind == "samples":
            raise ReadError(f"{export.unread_times or 'No column holds times.'} Samples need them.", "time_column")
        if kind == "auto" and export.unread_times:
            cause = f"{export.unread_times} Without times, rows can only be taken as ready-made steady states."
            raise ReadError(cause, "kind", ["rows"])
        return True
    if kind != "auto":
        return kind == "rows"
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
    for channel in plant:
        if len(matches.get(channel.key, [])) > 1 and export.wide:
            raise ReadError(f"Several columns match {channel.name}. Rename all but one.")
        for name in matches.get(channel.key, []):
            data = export.tags[name]
            if len(data.series) > MAX_ROWS:
                cause = f"The file has more than the limit of {MAX_ROWS:,} ready-made rows. Split it."
                raise PastLimitError(f"{cause} If they are raw samples, lengthen steady_state.window.")
            values = channel.convert(data.series.values).tolist()
            for line, time, value in zip(data.lines.tolist(), data.series.times.tolist(), values, strict=True):
                row = line if export.wide else time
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
        points.append(OperatingPoint(moment, group_values(plant, rows[row]), marks=[mark]))
    return Rows(points, sorted(incomplete))
