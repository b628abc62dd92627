"""Which rows of a table are samples, and when they were taken."""

import re
from array import array
from itertools import compress

import numpy as np

from app.reading import names
from app.reading.cells.elapsed import Stopwatch
from app.reading.cells.numbers import is_number, spell
from app.reading.cells.times import TimeColumn
from app.reading.cells.zones import SKIPPED
from app.reading.errors import ReadError, quote
from app.reading.options import ReadOptions
from app.reading.series import Export, Indexes, Row, Times
from app.reading.tables.layout import Block, Layout

_COMMENT = re.compile(r"# |#(?:group|datatype|default)$")
_BROKE_OFF = re.compile(r"\b(?:error|truncated|aborted|exceeded|limit reached|timed out|more rows)\b", re.IGNORECASE)


class RowTimer:
    def __init__(self, block: Block, layout: Layout, export: Export, options: ReadOptions) -> None:
        self.block, self.layout, self.export, self.options = block, layout, export, options
        self._times = TimeColumn(export.place)
        self._stopwatch = Stopwatch(*layout.elapsed, options, export.place) if layout.elapsed else None
        self._untimed_lines = array("i")
        self._skipped: list[int] = []
        self._complaint: str | None = None

    def keep_samples(self, batch: list[Row]) -> list[Row]:
        return self._read_times(batch) if self.block.time else self._without_totals(batch)

    def finish(self, tags: Indexes | None) -> tuple[Times, Indexes]:
        """The time and the line of each row that was kept. A time may be SKIPPED."""
        notes, place = self.export.notes, self.export.place.lower()
        lines: Indexes = np.frombuffer(self._untimed_lines, dtype=np.int32)
        times = np.zeros(len(lines), dtype=np.int64)
        if self.block.time:
            labels = [self.layout.labels[index] or f"column {index + 1}" for index in self.block.time]
            self.export.details.setdefault("time_column", " and ".join(labels))
            times, lines = self._times.finish(self.options, self.export, self.block.zone, tags), self._times.lines
        if self._skipped:
            what = "totals, or values with no time" if self.block.time else "totals"
            notes.append(f"Left out {len(self._skipped)} row(s) of {what}, the first at {place} {self._skipped[0]}.")
        if untimely := np.count_nonzero(times == SKIPPED):
            notes.append(f"Left out {untimely} row(s) in the hour that repeats when the clocks go back.")
        if self._complaint and self._complaint not in notes:
            notes.append(self._complaint)
        return times, lines

    def _stamps(self, batch: list[Row]) -> list[str]:
        first, *clock = self.block.time
        if self._stopwatch:
            return [self._stopwatch.stamp(cells[first], line) for line, cells in batch]
        stamps = [_join(cells[first], cells[clock[0]]) if clock else cells[first] for _, cells in batch]
        if (offsets := self.layout.offsets) is not None:
            return [f"{stamp} {cells[offsets]}" for stamp, (_, cells) in zip(stamps, batch, strict=True)]
        return stamps

    def _read_times(self, batch: list[Row]) -> list[Row]:
        stamps = self._stamps(batch)
        if self.layout.serial is not None:
            for stamp, (_, cells) in list(zip(stamps, batch, strict=True))[:: max(1, len(batch) // 20)]:
                if (serial := spell(cells[self.layout.serial])) and 0 < serial.value < 1e12:
                    self._times.take_hint(stamp, serial.value / 1e6)
        keep = [True] * len(batch)
        for position in self._times.read(stamps, [line for line, _ in batch]):
            keep[position] = False
            line, cells = batch[position]
            self._excuse(line, cells, (stamps[position] or cells[self.block.time[0]]).strip())
        return list(compress(batch, keep))

    def _excuse(self, line: int, cells: list[str], stamp: str) -> None:
        """Let a row without a time pass if it is a footer, a comment or the header again."""
        place = self.export.place
        self._check_not_new_header(line, cells)
        if _COMMENT.match(cells[0]):
            return
        if not any(is_number(cells[index]) for index in self.block.values):
            if text := next(filter(_BROKE_OFF.search, cells), None):
                self._complaint = f"{place} {line} says {quote(text.strip())}. The export may be incomplete."
            return
        if re.search(r"\d|##", stamp):
            raise ReadError(f"{place} {line}: {quote(stamp)} is not a date and time. Mend or delete the row.")
        self._skipped.append(line)

    def _without_totals(self, batch: list[Row]) -> list[Row]:
        kept = []
        for line, cells in batch:
            self._check_not_new_header(line, cells)
            if any(cell[:1].isalpha() and names.word(cell) in names.TOTAL_WORDS for cell in cells):
                self._skipped.append(line)
            elif any(spell(cell) for cell in cells):
                kept.append((line, cells))
                self._untimed_lines.append(line)
        return kept

    def _check_not_new_header(self, line: int, cells: list[str]) -> None:
        if not any(cell[:1].isalpha() for cell in cells) or any(map(is_number, cells)):
            return
        found, known = ([names.key(cell) for cell in row] for row in (cells, self.layout.labels))
        if found != known and len(set(found) & set(known) - {""}) >= (1 if self.block.time else 2):
            cause = f"{self.export.place} {line} starts another table, with other columns."
            raise ReadError(f"{cause} Give each table a file of its own.")


def _join(date: str, clock: str) -> str:
    # A workbook's date comes with a clock that says midnight.
    return f"{re.sub('[T ]00:00(:00)?$', '', date.strip())} {clock.strip() or '?'}" if date.strip() else clock
