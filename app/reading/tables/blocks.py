"""Reads the columns of one `Block`, some rows at a time, keeping only numbers."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from app.reading import names
from app.reading.cells.numbers import count_reason
from app.reading.cells.quality import QualityColumn
from app.reading.cells.zones import SKIPPED
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.limits import MAX_TAGS
from app.reading.options import ReadOptions
from app.reading.series import Export, Indexes, Row, Series, TagData, Values
from app.reading.tables.header import Header
from app.reading.tables.layout import Block, Layout
from app.reading.tables.repeats import RepeatWatch
from app.reading.tables.timing import RowTimer
from app.reading.tables.values import ValueColumn

_Rows = slice | Indexes


class BlockReader:
    def __init__(self, block: Block, layout: Layout, header: Header, export: Export, options: ReadOptions) -> None:
        self.block, self.layout, self.header, self.export, self.options = block, layout, header, export, options
        self.columns = [ValueColumn(index, layout.labels[index], options.decimal) for index in block.values]
        self.timer = RowTimer(block, layout, export, options)
        self.repeats = RepeatWatch(layout, export, options)
        self.qualities = {
            source.column: QualityColumn(export.place, source.convention, inverted=source.inverted)
            for index in block.values
            for source in block.quality.get(index, [])
        }
        self.tag_ids: dict[str, int] = {}
        self.tag_names: dict[str, int] = {}
        self.units: dict[int, str] = {}
        self.row_tags = array("H")
        self.size = 0

    def read(self, batch: list[Row]) -> None:
        naming = self.layout.tags
        if naming:
            batch = [row for row in batch if not row[1][naming[0]].startswith("$RT_")]
        batch = self.timer.keep_samples(batch)
        if not batch:
            return
        lines = [line for line, _ in batch]
        cells = list(zip(*(row for _, row in batch), strict=True))
        tags = self._read_tags(cells) if naming else [0] * len(batch)
        for index, quality in self.qualities.items():
            quality.read(cells[index])
        for column in self.columns:
            column.read(cells[column.index], lines, tags, blank_is_bad=bool(naming) and len(self.columns) == 1)
        self.repeats.read(cells)
        self.size += len(batch) * len(self.columns)

    def _read_tags(self, cells: list[tuple[str, ...]]) -> list[int]:
        column: Sequence[str] = cells[self.layout.tags[0]]
        if len(self.layout.tags) > 1:
            rows = zip(*(cells[index] for index in self.layout.tags), strict=True)
            column = [".".join(filter(None, map(str.strip, parts))) for parts in rows]
        for cell in dict.fromkeys(column):
            if cell not in self.tag_ids:
                self.tag_ids[cell] = self.tag_names.setdefault(names.tidy(cell), len(self.tag_names))
                if self.layout.unit is not None:
                    self.units[self.tag_ids[cell]] = names.tidy(cells[self.layout.unit][column.index(cell)])
                if len(self.tag_ids) * len(self.columns) > MAX_TAGS:
                    raise PastLimitError(f"The file has more than the limit of {MAX_TAGS} tags. Export fewer.")
        tags = list(map(self.tag_ids.__getitem__, column))
        self.row_tags.extend(tags)
        return tags

    def finish(self) -> Iterator[tuple[str, TagData]]:
        tags = np.frombuffer(self.row_tags, dtype=np.uint16) if self.layout.tags else None
        times, lines = self.timer.finish(tags)
        timely = times != SKIPPED
        for column in self.columns:
            if (tags is None or len(self.columns) > 1) and not self._is_tag(column):
                continue
            values = np.frombuffer(column.values, dtype=np.float64)
            self._apply_quality(column, values, lines, tags)
            present = np.frombuffer(column.filled, dtype=bool) & timely
            for tag, name in self._names(column):
                mine = present if tags is None else (tags == tag) & present
                rows: _Rows = slice(None) if mine.all() else np.flatnonzero(mine)
                data = TagData(Series(times[rows], values[rows]), lines[rows], self._unit(column, tag))
                if not name:
                    self.export.notes.append(f"Left out {len(data.series)} row(s) that name no tag.")
                    continue
                data.bad_reasons = column.reasons[tag]
                column.screen(name, data, self.header.details.marks, self.export)
                if self.block.time:
                    self.repeats.check(name, data, rows, column.index)
                yield name, data

    def _is_tag(self, column: ValueColumn) -> bool:
        notes = self.export.notes
        if not column.label:
            if column.numbers.has_numbers:
                notes.append(f"Left out column {column.index + 1}, which has no name.")
            return False
        if column.holds_text:
            advice = " If it names the series that a row belongs to, set tag_column." if self.block.time else ""
            notes.append(f"Left out column {quote(column.label)}, which holds text.{advice}")
        return not column.holds_text

    def _names(self, column: ValueColumn) -> list[tuple[int, str]]:
        """The number and the name of each tag in a column."""
        given = names.tidy(self.options.tag or "") if len(self.columns) == 1 else ""
        if not self.layout.tags:
            return [(0, given or names.without_axis(column.label))]
        if list(self.tag_names) == [""] and not given:
            raise ReadError("The data does not name its tag.", "tag", example="TI101.PV")
        suffix = f".{column.label}" if len(self.columns) > 1 else ""
        return [(tag, f"{name}{suffix}" if name else given) for name, tag in self.tag_names.items()]

    def _unit(self, column: ValueColumn, tag: int) -> str | None:
        if self.layout.tags and len(self.columns) == 1:
            return self.units.get(tag)
        below = self.header.units[column.index] if column.index < len(self.header.units) else None
        return names.split_unit(column.label)[1] or below or column.numbers.unit

    def _apply_quality(self, column: ValueColumn, values: Values, lines: Indexes, tags: Indexes | None) -> None:
        for source in self.block.quality.get(column.index, []):
            quality, label = self.qualities[source.column], self.layout.labels[source.column]
            self.export.details.setdefault("quality_column", label)
            is_bad = ~quality.good(values, lines, self.options.quality)
            rejected = np.flatnonzero(is_bad & ~np.isnan(values))
            values[is_bad] = np.nan
            owners = [0] * len(rejected) if tags is None else tags[rejected].tolist()
            texts = quality.texts
            for (tag, code), count in Counter(zip(owners, quality.rows[rejected].tolist(), strict=True)).items():
                count_reason(column.reasons[tag], f"{label}: {texts[code]}", count)
