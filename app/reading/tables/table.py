"""From rows of text, in any layout, to tags."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain, islice

from app.reading import names
from app.reading.cells.numbers import decimal_to_impose
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.limits import MAX_CELLS_READ_AHEAD, MAX_SAMPLES
from app.reading.options import DecimalMark, ReadOptions
from app.reading.series import Export, Row, TagData
from app.reading.tables.blocks import BlockReader
from app.reading.tables.columns import Columns
from app.reading.tables.header import Header, find_header
from app.reading.tables.layout import find_layout
from app.reading.tables.preamble import ROWS_LOOKED_AT, first_rows, read_details
from app.reading.tables.split_times import SplitTimes

_CELLS_AT_A_TIME = 50_000


class ReadAgain(Exception):
    """The file turned out to mark thousands, so what was read of it is wrong."""

    def __init__(self, decimal: DecimalMark) -> None:
        self.decimal = decimal


def read_table(
    rows: Iterator[Row], export: Export, options: ReadOptions, wanted: Collection[str], header: Header | None = None
) -> Export:
    """Fill `export` from rows that are not blank."""
    if header is None:
        header = _read_header(rows, export, options, wanted)
    else:
        header = replace(header, body=list(islice(rows, ROWS_LOOKED_AT)))
        if not header.body:
            return export
    if export.format == "xlsx":  # a sheet's cells cannot slip into the wrong column, so they need no header over them
        header.names.extend([""] * (max(len(cells) for _, cells in header.body) - len(header.names)))
    if split := SplitTimes.find(header, options, wanted):
        header, rows = split.joined(rows, export)
    header = _with_each_column_seen(header, rows)
    layout = find_layout(header, options, wanted)
    if layout.unread_times:
        export.unread_times = layout.unread_times
        export.notes.append(layout.unread_times)
    export.counts_elapsed_time = layout.counts_elapsed_time
    export.notes += layout.notes
    readers = [BlockReader(block, layout, header, export, options) for block in layout.blocks]
    export.timed = any(block.time for block in layout.blocks)
    export.wide = not layout.tags and len(readers) == 1
    export.format = f"{'long' if layout.tags else 'wide'} {export.format}"
    body = _fitted(chain(header.body, rows), header, export)
    while batch := list(islice(body, max(1, _CELLS_AT_A_TIME // len(header.names)))):
        for reader in readers:
            reader.read(batch)
        if sum(reader.size for reader in readers) > MAX_SAMPLES:
            raise PastLimitError(f"The file has more than the limit of {MAX_SAMPLES:,} values. Split it by time.")
    numbers = [column.numbers for reader in readers for column in reader.columns if column.label]
    if decimal := decimal_to_impose(numbers, export.details.get("separator"), export.place):
        raise ReadAgain(decimal)
    if options.decimal == "comma" or any("," in (*column.proven, *column.doubts) for column in numbers):
        export.details["decimal"] = options.decimal or "comma"
    _name_tags([tag for reader in readers for tag in reader.finish()], export)
    if options.tag and export.tags and names.tidy(options.tag) not in export.tags:
        export.notes.append(f"The data names its own tags, so the tag {quote(options.tag)} was not used.")
    return export


def _read_header(rows: Iterator[Row], export: Export, options: ReadOptions, wanted: Collection[str]) -> Header:
    start, skipped = first_rows(rows, options.header_row)
    header = find_header(start[skipped:], wanted, options.header_row, export.place)
    export.details["header_row"] = str(header.line)
    details = read_details([row for row in start if row[0] < header.body[0][0]])
    if skipped and not details.start:
        where = f"{export.place.lower()} {start[skipped][0]}"
        export.notes.append(f"Left out the sections before {where}. To read one of them, set header_row.")
    return replace(header, details=details)


def _with_each_column_seen(header: Header, rows: Iterator[Row]) -> Header:
    """Reads on, within bounds, until every named column has had a cell. A tag may start long after the others."""
    blank, body = {index for index, name in enumerate(header.names) if name}, list(header.body)
    further = islice(rows, MAX_CELLS_READ_AHEAD // len(header.names))
    for place, row in enumerate(chain(header.body, further)):
        body += [row] * (place >= len(header.body))
        blank = {index for index in blank if not Columns.cell(row[1], index)}
        if not blank:
            break
    return replace(header, body=body + list(islice(rows, ROWS_LOOKED_AT * (len(body) > len(header.body)))))


def _fitted(rows: Iterator[Row], header: Header, export: Export) -> Iterator[Row]:
    """Rows as wide as the header."""
    width = len(header.names)
    for line, cells in rows:
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width:
            extra = next(filter(str.strip, cells[width:]), None)
            if extra is not None and not cells[0].startswith("#") and export.place != "Row":
                cause = (
                    f"{export.place} {line} has {len(cells)} cells, up to {quote(extra)}, but the header has {width}."
                )
                raise ReadError(f"{cause} Name every column, and put quotes around cells that hold the separator.")
            cells = cells[:width]
        yield line, cells


def _name_tags(tags: list[tuple[str, TagData]], export: Export) -> None:
    counts = Counter(name for name, _ in tags)
    seen: Counter[str] = Counter()
    for name, data in tags:
        seen[name] += 1
        export.tags[name if counts[name] == 1 else f"{name} #{seen[name]}"] = data
    for name in (name for name, count in counts.items() if count > 1):
        export.notes.append(f"{counts[name]} columns are named {quote(name)}. They are told apart as #1, #2 and so on.")
