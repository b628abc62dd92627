"""Rows of an xlsx workbook, as text that reads back exactly."""

import re
import warnings
import zipfile
from array import array
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import IO, Any

import openpyxl

from app.reading import names
from app.reading.cells import stamps
from app.reading.cells.numbers import is_number, typed
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.formats.decoding import check_unpacked_size
from app.reading.limits import MAX_TAGS, MAX_WHOLE_BYTES, MEGABYTE
from app.reading.series import Export, Row

_MAX_ROWS = 1_048_576  # as many as a spreadsheet has


@contextmanager
def workbook_rows(
    source: IO[bytes], sheet: str | None, wanted: Collection[str], export: Export
) -> Iterator[Iterator[Row]]:
    """The rows of the data sheet that are not blank."""
    with _damage_reported():
        _check_archive(source)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(source, read_only=True, data_only=True, keep_links=False)
    try:
        chosen = _choose_sheet(book.worksheets, sheet, wanted)
        export.details["sheet"] = chosen.title
        yield _rows(chosen, export.percent_cells)
    finally:
        book.close()


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except ReadError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip libraries raise
        raise ReadError("The workbook is damaged or cut short. Open it and save it again as xlsx or CSV.") from None


def _check_archive(source: IO[bytes]) -> None:
    with zipfile.ZipFile(source) as archive:
        parts = archive.infolist()
    if not any(part.filename.endswith("workbook.xml") for part in parts):
        raise ReadError("This zip file is not an xlsx workbook. Unpack it, or save the sheet as xlsx or CSV.")
    check_unpacked_size(sum(part.file_size for part in parts))
    if any(part.file_size > MAX_WHOLE_BYTES and "worksheets/" not in part.filename for part in parts):
        limit = MAX_WHOLE_BYTES // MEGABYTE
        raise PastLimitError(f"The workbook's text or styles are past the limit of {limit} MB. Save it as CSV.")


def _choose_sheet(sheets: list[Any], given: str | None, wanted: Collection[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if given is not None:
        keys = [names.key(title) for title in titles]
        if names.key(given) not in keys:
            raise ReadError(f"The workbook has no sheet {quote(given)}.", "sheet", titles)
        return sheets[keys.index(names.key(given))]
    if not sheets:
        raise ReadError("The workbook has no sheet of cells.")
    starts = [
        (sheet, [cells for _, cells in islice(_rows(sheet, {}), 60)])
        for sheet in sheets
        if sheet.sheet_state == "visible"
    ]
    tables = [(sheet, rows) for sheet, rows in starts if any(sum(map(_is_value, cells)) > 1 for cells in rows)]
    named = [sheet for sheet, rows in tables if any(_is_wanted(cell, wanted) for cells in rows for cell in cells)]
    candidates = named or [sheet for sheet, _ in tables]
    if len(candidates) > 1:
        raise ReadError("Several sheets hold data.", "sheet", [sheet.title for sheet in candidates])
    return candidates[0] if candidates else max(starts, key=lambda start: len(start[1]), default=sheets)[0]


def _is_value(cell: str) -> bool:
    return is_number(cell) or stamps.is_stamp(cell)


def _is_wanted(cell: str, wanted: Collection[str]) -> bool:
    return names.key(names.split_unit(names.tidy(cell))[0]) in wanted


def _rows(sheet: Any, percent_cells: dict[int, "array[int]"]) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers declare a size that cuts the data short
    with _damage_reported():
        for number, row in enumerate(islice(sheet.iter_rows(), _MAX_ROWS), 1):
            cells = [_text(cell.value) for cell in row[: MAX_TAGS + 1]]
            for index, cell in enumerate(row[: MAX_TAGS + 1]):
                if cell.data_type == "n" and cell.value is not None and _is_percentage(cell.number_format):
                    percent_cells.setdefault(index, array("i")).append(number)
            while cells and not cells[-1]:
                cells.pop()
            if any(map(str.strip, cells)):
                yield number, cells


@lru_cache(maxsize=256)
def _is_percentage(number_format: str) -> bool:
    """A percent sign in quotes or after a backslash is only printed. Any other multiplies by 100."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return typed(value)
    if isinstance(value, timedelta) and timedelta() <= value < timedelta(days=1):
        value = (datetime.min + value).time()
    return value.isoformat() if isinstance(value, date | time) else str(value)
