"""The way in: any supported file, told by its content, to an `Export`."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from typing import IO, Any

from app.reading.errors import ReadError
from app.reading.formats.decoding import decoded, find_encoding, head, unpacked
from app.reading.formats.delimited import delimited_rows
from app.reading.formats.documents import is_json, read_json
from app.reading.options import ReadOptions
from app.reading.series import Export, Row
from app.reading.tables.header import Header
from app.reading.tables.table import ReadAgain, read_table

_MARKUP_START = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def read_export(
    source: IO[bytes],
    options: ReadOptions | None = None,
    wanted: Collection[str] = (),
    on_progress: Callable[[], object] | None = None,
) -> Export:
    """Read a seekable file. `wanted`, the keys of the tags looked for, helps to find the header and the sheet."""
    options = options or ReadOptions()
    with unpacked(source) as plain:
        try:
            return _read(plain, options, wanted, on_progress)
        except ReadAgain as again:
            return _read(plain, options.model_copy(update={"decimal": again.decimal}), wanted, on_progress)


def _read(
    source: IO[bytes], options: ReadOptions, wanted: Collection[str], on_progress: Callable[[], object] | None
) -> Export:
    if head(source, 4) == b"PAR1" and _is_binary(source):
        from app.reading.formats.parquet import parquet_table  # pyarrow is an extra

        export = Export("Parquet", place="Record")
        labels, records = parquet_table(source, export)
        return read_table(_reporting(records, on_progress), export, options, wanted, Header(0, labels, [], []))
    with _opened(source, options, wanted) as (content, export):
        if not isinstance(content, TextIOWrapper):
            return read_table(_reporting(content, on_progress), export, options, wanted)
        document = read_json(content, options, wanted)
    document.details |= export.details
    document.notes += export.notes
    return document


@contextmanager
def rows_of_table(
    source: IO[bytes], options: ReadOptions, wanted: Collection[str]
) -> Iterator[tuple[Iterator[Row], Export]]:
    """The cells of a CSV file or a workbook, for a reader that knows their layout itself."""
    with unpacked(source) as plain, _opened(plain, options, wanted) as (content, export):
        if isinstance(content, TextIOWrapper):
            raise ReadError("This is JSON, not a table. Save it as CSV or xlsx.")
        yield content, export


@contextmanager
def _opened(source: IO[bytes], options: ReadOptions, wanted: Collection[str]) -> Iterator[tuple[Any, Export]]:
    """A table's rows, or the text of a JSON document."""
    signature = head(source, 4)
    if signature == b"\xd0\xcf\x11\xe0":
        raise ReadError("This is an old .xls workbook, or one with a password. Save it as plain xlsx or CSV.")
    if signature == b"PK\x03\x04":
        from app.reading.formats.workbook import workbook_rows  # openpyxl is slow to import

        export = Export("xlsx", place="Row")
        with workbook_rows(source, options.sheet, wanted, export) as rows:
            yield rows, export
        return
    encoding, export = find_encoding(source, options.encoding), Export("CSV")
    with decoded(source, encoding) as text:
        start = text.read(4096)
    if _MARKUP_START.match(start):
        raise ReadError("This is a web page or XML, not a table. Export the data as CSV, xlsx or JSON.")
    with decoded(source, encoding) as text:
        yield text if is_json(start) else delimited_rows(text, options.separator, export), export
    export.details["encoding"] = encoding
    if encoding == "cp1252" and not options.encoding:
        export.notes.append(
            "The file is not UTF-8 and was read as Windows-1252. If names look wrong, give its encoding."
        )


def _is_binary(source: IO[bytes]) -> bool:
    """A table's first column may be called PAR1 too."""
    return b"\x00" in head(source, 4096)


def _reporting(rows: Iterator[Row], on_progress: Callable[[], object] | None) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if on_progress and count % 2000 == 0:
            on_progress()
        yield row
