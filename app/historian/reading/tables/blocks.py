"""Reads the columns of one `Block`, some rows at a time, keeping only numbers."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from app.historian.reading import names
from app.historian.reading.cells.numbers import NumberColumn, count_reason, is_number, spell
from app.historian.reading.cells.quality import QualityColumn
from app.historian.reading.cells.times import TimeColumn
from app.historian.reading.cells.zones import SKIPPED
from app.historian.reading.errors import PastLimitError, ReadError, quote
from app.historian.reading.limits import MAX_TAGS
from app.historian.reading.options import DecimalMark, ReadOptions
from app.historian.reading.series import Export, Indexes, Series, TagData, Values
from app.historian.reading.tables.columns import says_utc
from app.historian.reading.tables.header import Header, Row
from app.historian.reading.tables.layout import Block, Layout

_BAD_STATE = re.compile(
    r"[#\[-]|.*\b(bad|fail\w*|error|timeout|configure|shutdown|off|no data|n/?a|nan|null|created)\b"
)


class _ValueColumn:
    def __init__(self, index: int, label: str, decimal: DecimalMark | None) -> None:
        self.index, self.label = index, label
        self.numbers = NumberColumn(decimal)
        self.values = array("d")
        self.filled = array("b")
        self.reasons: defaultdict[int, Counter[str]] = defaultdict(Counter)  # by tag; a wide column has only tag 0


class BlockReader:
    def __init__(self, block: Block, layout: Layout, header: Header, export: Export, options: ReadOptions) -> None:
        self.block, self.layout, self.header, self.export, self.options = block, layout, header, export, options
        self.columns = [_ValueColumn(index, layout.labels[index], options.decimal) for index in block.values]
        self.times = TimeColumn(export.place)
        self.qualities = {
            source.column: QualityColumn(export.place, source.convention, inverted=source.inverted)
            for index in block.values
            for source in block.quality.get(index, [])
        }
        self.untimed_lines = array("i")
        self.tag_ids: dict[str, int] = {}
        self.tag_names: dict[str, int] = {}
        self.units: dict[int, str] = {}
        self.row_tags = array("H")
        self.skipped: list[int] = []
        self.size = 0

    def read(self, batch: list[Row]) -> None:
        if (tag := self.layout.tag) is not None:
            batch = [row for row in batch if not row[1][tag].startswith("$RT_")]
        batch = self._read_times(batch) if self.block.time else self._without_totals(batch)
        if not batch:
            return
        lines = [line for line, _ in batch]
        cells = list(zip(*(row for _, row in batch), strict=True))
        tags = [0] * len(batch) if tag is None else self._read_tags(cells[tag], cells)
        for index, quality in self.qualities.items():
            quality.read(cells[index])
        for column in self.columns:
            values, filled = column.numbers.read(cells[column.index], lines)
            filled |= tag is not None
            for row in np.flatnonzero(np.isnan(values) & filled).tolist():
                count_reason(column.reasons[tags[row]], cells[column.index][row])
            column.values.frombytes(values.tobytes())
            column.filled.frombytes(filled.tobytes())
        self.size += len(batch) * len(self.columns)

    def _read_times(self, batch: list[Row]) -> list[Row]:
        first, *clock = self.block.time
        stamps = [cells[first] for _, cells in batch]
        if clock:
            stamps = [_join(cells[first], cells[clock[0]]) for _, cells in batch]
        if self.layout.serial is not None:
            for stamp, (_, cells) in list(zip(stamps, batch, strict=True))[:: max(1, len(batch) // 20)]:
                if (serial := spell(cells[self.layout.serial])) and 0 < serial.value < 1e12:
                    self.times.take_hint(stamp, serial.value / 1e6)
        keep = [True] * len(batch)
        for position in self.times.read(stamps, [line for line, _ in batch]):
            keep[position] = False
            self._excuse(*batch[position], stamps[position].strip())
        return list(compress(batch, keep))

    def _excuse(self, line: int, cells: list[str], stamp: str) -> None:
        """Let a row without a time pass if it is a footer, a comment or the header again."""
        self._check_not_new_header(line, cells)
        if not any(is_number(cells[column.index]) for column in self.columns) or cells[0].startswith("# "):
            return
        if re.search(r"\d|##", stamp):
            raise ReadError(
                f"{self.export.place} {line}: {quote(stamp)} is not a date and time. Mend or delete the row."
            )
        self.skipped.append(line)

    def _without_totals(self, batch: list[Row]) -> list[Row]:
        kept = []
        for line, cells in batch:
            self._check_not_new_header(line, cells)
            if any(cell[:1].isalpha() and names.word(cell) in names.TOTAL_WORDS for cell in cells):
                self.skipped.append(line)
            elif any(spell(cell) for cell in cells):
                kept.append((line, cells))
                self.untimed_lines.append(line)
        return kept

    def _check_not_new_header(self, line: int, cells: list[str]) -> None:
        if not any(cell[:1].isalpha() for cell in cells) or any(map(is_number, cells)):
            return
        found, known = ([names.key(cell) for cell in row] for row in (cells, self.header.names))
        if found != known and len(set(found) & set(known) - {""}) >= (1 if self.block.time else 2):
            cause = f"{self.export.place} {line} starts another table, with other columns."
            raise ReadError(f"{cause} Give each table a file of its own.")

    def _read_tags(self, column: Sequence[str], cells: list[tuple[str, ...]]) -> list[int]:
        for cell in dict.fromkeys(column):
            if cell not in self.tag_ids:
                self.tag_ids[cell] = self.tag_names.setdefault(names.tidy(cell), len(self.tag_names))
                if self.layout.unit is not None:
                    self.units[self.tag_ids[cell]] = names.tidy(cells[self.layout.unit][column.index(cell)])
                if len(self.tag_ids) > MAX_TAGS:
                    raise PastLimitError(f"The file has more than the limit of {MAX_TAGS} tags. Export fewer.")
        tags = [self.tag_ids[cell] for cell in column]
        self.row_tags.extend(tags)
        return tags

    def finish(self) -> Iterator[tuple[str, TagData]]:
        notes, place = self.export.notes, self.export.place.lower()
        tags = None if self.layout.tag is None else np.frombuffer(self.row_tags, dtype=np.uint16)
        lines: Indexes = np.frombuffer(self.untimed_lines, dtype=np.int32)
        times = np.zeros(len(lines), dtype=np.int64)
        if self.block.time:
            labels = [self.layout.labels[index] or f"column {index + 1}" for index in self.block.time]
            self.export.details.setdefault("time_column", " and ".join(labels))
            options = self.options.model_copy(update={"time_zone": "UTC"}) if says_utc(labels[0]) else self.options
            times, lines = self.times.finish(options, self.export, tags), self.times.lines
        if self.skipped:
            what = "totals, or values with no time" if self.block.time else "totals"
            notes.append(f"Left out {len(self.skipped)} row(s) of {what}, the first at {place} {self.skipped[0]}.")
        timely = times != SKIPPED
        if not timely.all():
            notes.append(f"Left out {np.sum(~timely)} row(s) in the hour that repeats when the clocks go back.")
        for column in self.columns:
            values = np.frombuffer(column.values, dtype=np.float64)
            if tags is None and not self._is_tag(column):
                continue
            self._apply_quality(column, values, lines, tags)
            present = np.frombuffer(column.filled, dtype=bool) & timely
            if tags is None:
                yield self._wide_tag(column, Series(times, values), lines, slice(None) if present.all() else present)
                continue
            for name, tag in self.tag_names.items():
                rows = np.flatnonzero((tags == tag) & present)
                data = TagData(Series(times[rows], values[rows]), lines[rows], self.units.get(tag), column.reasons[tag])
                if name or self.options.tag:
                    yield name or names.tidy(self.options.tag or ""), data
                elif len(self.tag_names) == 1:
                    raise ReadError("The data does not name its tag.", "tag", example="TI101.PV")
                else:
                    notes.append(f"Left out {len(rows)} row(s) that name no tag.")

    def _is_tag(self, column: _ValueColumn) -> bool:
        texts = column.reasons[0]
        if not column.label:
            if column.numbers.has_numbers:
                self.export.notes.append(f"Left out column {column.index + 1}, which has no name.")
            return False
        if texts and not column.numbers.has_numbers and not any(_BAD_STATE.match(text.lower()) for text in texts):
            self.export.notes.append(f"Left out column {quote(column.label)}, which holds text.")
            return False
        return True

    def _wide_tag(
        self, column: _ValueColumn, series: Series, lines: Indexes, rows: slice | np.ndarray
    ) -> tuple[str, TagData]:
        below = self.header.units[column.index] if column.index < len(self.header.units) else None
        unit = names.split_unit(column.label)[1] or below or column.numbers.unit
        name = names.tidy(self.options.tag) if self.options.tag and len(self.columns) == 1 else column.label
        return name, TagData(series.take(rows), lines[rows], unit, column.reasons[0])

    def _apply_quality(self, column: _ValueColumn, values: Values, lines: Indexes, tags: Indexes | None) -> None:
        for source in self.block.quality.get(column.index, []):
            quality, label = self.qualities[source.column], self.layout.labels[source.column]
            self.export.details.setdefault("quality_column", label)
            rejected = np.flatnonzero(~quality.good(values, lines, self.options.quality) & ~np.isnan(values))
            values[rejected] = np.nan
            owners = [0] * len(rejected) if tags is None else tags[rejected].tolist()
            texts = quality.texts
            for (tag, code), count in Counter(zip(owners, quality.rows[rejected].tolist(), strict=True)).items():
                count_reason(column.reasons[tag], f"{label}: {texts[code]}", count)


def _join(date: str, clock: str) -> str:
    # A workbook's date comes with a clock that says midnight.
    return f"{re.sub('[T ]00:00(:00)?$', '', date.strip())} {clock.strip() or '?'}" if date.strip() else clock
