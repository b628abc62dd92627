"""The spellings of one date or time."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from app.reading.cells.numbers import spell
from app.reading.options import DateOrder
from app.reading.series import DAY, EARLIEST, LATEST, SECOND

NO_ZONE = -32_768
NAMED_ZONE = -32_767  # an abbreviation such as CST, which several zones share
_SERIAL_OF_1970 = 25_569
_MONTHS = (
    "january januar janvier janv enero januari jän",
    "february februar février févr febrero februari fev",
    "march märz mär mrz mars marzo maart mrt",
    "april avril avr abril abr",
    "may mai mayo mei mag",
    "june juni juin junio giu",
    "july juli juillet juil julio lug",
    "august août agosto ago augustus",
    "september sept septembre septiembre set",
    "october oktober okt octobre octubre ott out",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic",
)
_MONTH_OF = {name: n for n, names in enumerate(_MONTHS, 1) for name in (*names.split(), names[:3])} | {"ene": 1}
OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "CET": 60, "MEZ": 60, "CEST": 120, "MESZ": 120}
OFFSETS |= {"EET": 120, "EEST": 180, "EDT": -240, "MDT": -360, "PDT": -420, "JST": 540}

_CLOCK_START = re.compile(r"(?<!\d)\d\d?:\d\d")
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d|60)(?:[.,:](\d+))?)? ?(?:([AP])\.? ?M\.?)? ?"
    r"([A-Z]{1,5})? ?(?:([+-])([01]?\d)(?::?([0-5]\d))?)?(?: ?[\[(][\w/+\- ]+[\])])?",
    re.ASCII,
)
_YEAR_LAST = re.compile(r"(.+) ((?:19|20|21)\d\d)")
_DATE_LAST = re.compile(r"([\d:.,]+(?: ?[AaPp][Mm])?),? +(\d.*\d)")
_HALVES_OF_DAY = {"上午": "AM", "下午": "PM", "午前": "AM", "午後": "PM", "오전": "AM", "오후": "PM"}
_BEFORE_CLOCK = re.compile(r",? (?:at|um|à|kl\.?|klo)$")
_CLOCK_WITHOUT_COLONS = re.compile(
    r"(\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4})[ T_-]+(\d\d?)([-._h])([0-5]\d)(?:(?:\3|m)([0-5]\d(?:[.,]\d+)?)s?)?(Z?| [AP]M)"
)
_DOTNET = re.compile(r"/Date\((\d{11,13})(?:[+-]\d{4})?\)/")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[+-][\d:]+)?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_EASTERN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_DAY_THEN_MONTH = re.compile(r"(\d{4}|\d\d?)(?:st|nd|rd|th)?[-/. ]*([^\W\d]+)[-/., ]*(\d{4}|\d\d)")
_MONTH_THEN_DAY = re.compile(r"([^\W\d]+)[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)")


@dataclass(frozen=True, slots=True)
class Date:
    """Days since 1970 for each order that gives a real date. A spelling that shows its order has it for all."""

    days: dict[DateOrder, int]
    dotted: bool = False


def split(text: str) -> tuple[str, str]:
    """A time stamp's date and its clock; either may be empty."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    text = text.strip().removeprefix("'")
    if clock := _CLOCK_START.search(text):
        day, rest = text[: clock.start()].rstrip("T_-,: @"), text[clock.start() :]
        if day[-1:].isdigit() and rest[-5:-4] != " ":
            return day, rest
        return _rearranged(day, rest)
    if match := _CLOCK_WITHOUT_COLONS.fullmatch(text):
        day, hour, _, minute, second, rest = match.groups()
        return day, f"{hour}:{minute}:{second or '00'}{rest}"
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = match.groups()
        return f"{year}-{month}-{day}", f"{hour}:{minute}:{second}{zone or ''}" if hour else ""
    return text, ""


def _rearranged(day: str, rest: str) -> tuple[str, str]:
    """Of a stamp that may have its year, its whole date or its half of the day on the other side of the clock."""
    if day and (match := _YEAR_LAST.fullmatch(rest)):  # as Java and C write it
        return f"{day} {match[2]}", match[1]
    if not day and (match := _DATE_LAST.fullmatch(rest)):
        return match[2], match[1]
    if half := _HALVES_OF_DAY.get(day[-2:]):
        return day[:-2].rstrip(), f"{rest} {half}"
    return _BEFORE_CLOCK.sub("", day), rest


@lru_cache(maxsize=4096)
def read_date(text: str) -> Date | None:
    text = _WEEKDAY.sub("", " ".join(text[:60].lower().split()).removeprefix("dt#"))
    if match := _NUMERIC_DATE.fullmatch(text):
        first, mark, second, third = match.groups()
        if len(first) == 4:
            return _settled(first, int(second), third)
        readings: dict[DateOrder, int | None] = {
            "dmy": _days(third, int(second), first),
            "mdy": _days(third, int(first), second),
            "ymd": _days(first, int(second), third),
        }
        days = {order: day for order, day in readings.items() if day is not None}
        return Date(days, dotted=mark == ".") if days else None
    if match := _EASTERN_DATE.fullmatch(text):
        return _settled(match[1], int(match[2]), match[3])
    if (match := _DAY_THEN_MONTH.fullmatch(text)) and match[2] in _MONTH_OF:
        year, day = (match[1], match[3]) if len(match[1]) == 4 else (match[3], match[1])
        return _settled(year, _MONTH_OF[match[2]], day)
    if (match := _MONTH_THEN_DAY.fullmatch(text)) and match[1] in _MONTH_OF:
        return _settled(match[3], _MONTH_OF[match[1]], match[2])
    return None


@lru_cache(maxsize=8192)
def read_clock(text: str) -> tuple[int, int] | None:
    """Microseconds since midnight, and minutes east of UTC."""
    if not text:
        return 0, NO_ZONE
    match = _CLOCK.fullmatch(text.upper()) if len(text) < 100 else None
    if not match:
        return None
    hours, minutes, seconds, fraction, half, name, sign, zone_hours, zone_minutes = match.groups()
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "P" else 0)
    elif half == "A":
        return None
    time = (hour * 3600 + int(minutes) * 60 + int(seconds or 0)) * SECOND + int((fraction or "").ljust(6, "0")[:6])
    if time > DAY:
        return None
    if sign:
        return time, int(f"{sign}1") * (int(zone_hours) * 60 + int(zone_minutes or 0))
    if name and name not in OFFSETS:
        return (time, NAMED_ZONE) if len(name) >= 3 and name.endswith("T") else None
    return time, OFFSETS[name] if name else NO_ZONE


def read_count(text: str) -> tuple[int, int] | None:
    """A time given as a number, told by its size: a spreadsheet's days, or Unix time in any usual unit."""
    number = spell(match[1] if (match := _DOTNET.fullmatch(text)) else text)
    if number is None or number.unit:
        return None
    count = number.value
    if 25_569 <= count < 80_000:
        return round((count - _SERIAL_OF_1970) * 86_400_000) * 1000, NO_ZONE
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= count / per_second < 7e9:
            return round(count * (SECOND / per_second)), 0
    return None


def zone_abbreviation(text: str) -> str | None:
    """The letters that end a time such as `08:00 CST`."""
    match = _CLOCK.fullmatch(split(text)[1].upper())
    return match[6] if match else None


def day_of_serial(serial: float) -> int:
    return int(serial) - _SERIAL_OF_1970


def is_stamp(text: str) -> bool:
    """Whether a cell spells a date, with or without a clock. A bare number does not count."""
    day, clock = split(text)
    return not text.strip().isdigit() and read_date(day) is not None and read_clock(clock) is not None


def is_clock(text: str) -> bool:
    day, clock = split(text)
    return not day and bool(clock) and read_clock(clock) is not None


def is_count(text: str) -> bool:
    return read_count(text) is not None or _COMPACT.fullmatch(text.strip()) is not None


def _settled(year: str, month: int, day: str) -> Date | None:
    days = _days(year, month, day)
    return None if days is None else Date({"dmy": days, "mdy": days, "ymd": days})


def _days(year: str, month: int, day: str) -> int | None:
    if len(year) == 1 or len(day) > 2:
        return None
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= 70 else 2000
    try:
        days = (date(number, month, int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None
    return days if EARLIEST <= days * DAY < LATEST else None
