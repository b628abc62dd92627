"""Reads a file that a test holds as text."""

import io
import json
import math

import pytest

from app.historian.reading.errors import ReadError
from app.historian.reading.files import read_export
from app.historian.reading.options import ReadOptions
from app.historian.reading.series import to_datetime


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


def refusal(content, **options):
    with pytest.raises(ReadError) as caught:
        read(content, **options)
    return caught.value
