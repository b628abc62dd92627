"""Times that count from the start of a recording."""

import re
from datetime import UTC, datetime, timedelta, timezone

from app.plant.signals import find_zone
from app.reading import names
from app.reading.cells import stamps
from app.reading.cells.numbers import spell
from app.reading.errors import ReadError, quote
from app.reading.options import ReadOptions
from app.reading.series import DAY, SECOND, to_datetime

_SECONDS_IN = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sekunden"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "stunden"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
}
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_LONGEST_SECONDS = 20 * 365 * DAY / SECOND


def seconds_in_unit(label: str) -> float | None:
    """Of a header such as `Elapsed (min)` or `time_s`."""
    return next((_SECONDS_IN[part] for part in names.parts(label)[-1:] if part in _SECONDS_IN), None)


def read_seconds(cell: str, unit: float = 1.0, options: ReadOptions | None = None) -> float | None:
    if match := _DURATION.fullmatch(cell.strip()):
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    number = spell(cell, options.decimal if options else None)
    if number is None or (number.unit and number.unit not in _SECONDS_IN):
        return None
    return number.value * (_SECONDS_IN[number.unit] if number.unit else unit)


class Stopwatch:
    """Spells elapsed times as dates and times."""

    def __init__(self, start: str, unit: float, options: ReadOptions, place: str) -> None:
        self._start = _read_start(start, options.time_zone)
        self._unit, self._options, self._place = unit, options, place
        self._latest = -_LONGEST_SECONDS

    def stamp(self, cell: str, line: int) -> str:
        """Empty if the cell holds no elapsed time."""
        seconds = read_seconds(cell, self._unit, self._options)
        if seconds is None:
            return ""
        if not self._latest <= seconds < _LONGEST_SECONDS:
            cause = f"{self._place} {line}: the elapsed time {quote(cell.strip())} runs backwards or is far too long."
            raise ReadError(f"{cause} Give each recording a file of its own.")
        self._latest = seconds
        return (self._start + timedelta(seconds=seconds)).isoformat()


def _read_start(text: str, zone: str | None) -> datetime:
    """In UTC if the zone is known, since a stopwatch runs on when the clocks change."""
    day, clock_text = stamps.split(text)
    date, clock = stamps.read_date(day), stamps.read_clock(clock_text)
    days = set(date.days.values()) if date else set()
    if clock is None or len(days) != 1:
        raise ReadError(f"{quote(text)} is no clear date and time.", "start_time", example="2025-03-14T08:00:00Z")
    time, offset = clock
    start = to_datetime(days.pop() * DAY + time, zoned=False)
    if offset > stamps.NAMED_ZONE:
        return start.replace(tzinfo=timezone(timedelta(minutes=offset)))
    return start.replace(tzinfo=find_zone(zone)).astimezone(UTC) if zone else start
