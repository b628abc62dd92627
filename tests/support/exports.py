"""Reads a file that a test holds as text."""

import io
import json
import math

import openpyxl
import pytest

from app.reading.errors import ReadError
from app.reading.files import read_export
from app.reading.options import ReadOptions
from app.reading.series import to_datetime


def read(content, wanted=(), **options):
    content = json.dumps(content) if isinstance(content, dict | list) else content
    data = content.encode() if isinstance(content, str) else content
    return read_export(io.BytesIO(data), ReadOptions(**options), wanted)


def samples(content, **options):
    """For each tag, its times and values, None where bad."""
    return {
        name: [
            (to_datetime(time, zoned=False).isoformat(), None if math.isnan(value) else value)
            for time, value in zip(data.series.times.tolist(), data.series.values.tolist(), strict=True)
        ]
        for name, data in read(content, **options).tags.items()
    }


def values(content, **options):
    """For each tag, its values alone."""
    return {name: [value for _, value in pairs] for name, pairs in samples(content, **options).items()}


def timed(header, *rows, separator=","):
    """A table with a first column of times, a minute apart."""
    lines = [f"2025-03-14T08:{minute:02}:00Z{separator}{row}" for minute, row in enumerate(rows)]
    return "\n".join([header, *lines, ""])


def workbook(formats=None, **sheets):
    """`formats` has the number format of some cells, by their address."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for address, number_format in (formats or {}).items():
            sheet[address].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def refusal(content, **options):
    with pytest.raises(ReadError) as caught:
        read(content, **options)
    return caught.value
