"""Rows of a text table: CSV in its dialects, tabs, and columns aligned with spaces."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO

from app.reading.cells import stamps
from app.reading.cells.numbers import is_number
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.limits import MAX_LINE_LENGTH, MAX_ROWS_ABOVE_TABLE
from app.reading.series import Export, Row

SPACES = "spaces"
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", SPACES: SPACES}
_CANDIDATES = ("\t", ";", "|", ",", SPACES, " ")
# Code fences, rules under a header, and what DOS and a crash leave at a file's end.
_DECORATION = re.compile(r"```\w*|[-=+|: ]*[-=]{3}[-=+|:,;\t ]*|[\x1a\x00]+")
_SAMPLE = re.compile(r"\d:\d\d\b.{0,80}[\t;|, ].{0,80}\d")  # a clock and a number after it
_DECORATION_STARTS = frozenset("`-=+|\x1a\x00")


def delimited_rows(text: IO[str], given: str | None, export: Export) -> Iterator[Row]:
    """The rows that are not blank."""
    lines = _lines(text)
    start = list(islice(lines, 100))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n?', start[0], re.IGNORECASE) if start else None
    if declared:
        start[0] = "\n"
    separator = _check(given) if given else _check(declared[1]) if declared else _find_separator(start, lines)
    export.details["separator"] = {"\t": "tab", " ": "space"}.get(separator, separator)
    ending = [""]

    def watched() -> Iterator[str]:
        for ending[0] in chain(start, lines):
            yield ending[0]

    width = 0
    for line, cells in _split(watched(), separator):
        if len(cells) < width and not ending[0].endswith("\n") and any(map(is_number, cells)):
            export.notes.append(f"Left out line {line}, the last, which is cut short.")
            return
        if separator in (SPACES, " ") and len(cells) < width and any(map(is_number, cells[1:])):
            raise ReadError(f"Line {line} lacks a value, and spaces do not show which. Export the file as CSV.")
        width = len(cells)
        yield line, cells


def _find_separator(start: list[str], lines: Iterator[str]) -> str:
    """By the first lines, or by the first samples if many lines of settings come before. Adds to `start`."""
    if not any(map(_SAMPLE.search, start[-20:])):
        size = 0
        for line in islice(lines, MAX_ROWS_ABOVE_TABLE):
            start.append(line)
            size += len(line)
            if size > MAX_LINE_LENGTH or _SAMPLE.search(line):
                start += islice(lines, 20)
                break
    samples = [line for line in start[100:] if _SAMPLE.search(line)]
    return max(_CANDIDATES, key=lambda separator: _fit(samples if len(samples) > 1 else start[:100], separator))


def _check(separator: str) -> str:
    separator = _NAMED.get(separator.lower(), separator)
    if separator != SPACES and (len(separator) != 1 or separator in '"\r\n'):
        raise ReadError(f"{quote(separator)} cannot separate cells.", "separator", example="; or tab")
    return separator


def _lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(MAX_LINE_LENGTH):
        if len(line) == MAX_LINE_LENGTH:
            raise PastLimitError(f"A line is longer than the limit of {MAX_LINE_LENGTH:,} characters.")
        if line[0] == "\ufeff":  # files that were joined keep their marks
            line = line.lstrip("\ufeff") or "\n"
        yield "\n" if line[0] in _DECORATION_STARTS and _DECORATION.fullmatch(line.strip()[:500]) else line


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == SPACES:
        yield from ((n, re.split(r" {2,}", line.strip())) for n, line in enumerate(lines, 1) if line.strip())
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_swallowed_rows(cell, separator) for cell in cells):
                raise csv.Error
            if cells and (cells[0].strip() or any(map(str.strip, cells))):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise ReadError(
            f"Line {number} opens a quote that is not closed, or has a cell far too long. Mend it."
        ) from None


def _swallowed_rows(cell: str, separator: str) -> bool:
    later = [line.split(separator) for line in cell.split("\n")[1:4]]
    return any(len(cells) > 1 and any(map(_is_value, cells)) for cells in later)


def _is_value(cell: str) -> bool:
    return is_number(cell) or stamps.is_stamp(cell)


def _fit(lines: list[str], separator: str) -> tuple[int, bool]:
    """How many cells are times or numbers when split this way, and whether it splits anything."""
    rows: list[list[str]] = []
    with suppress(ReadError):  # the real pass reports it
        rows.extend(cells[:50] for _, cells in _split(lines, separator))
    values = [sum(map(_is_value, cells)) for cells in rows if len(cells) > 1]
    if separator == " " and any(mark in line for line in lines[-5:] for mark in ",;\t|"):
        return -1, False
    return sum(values), bool(values)
