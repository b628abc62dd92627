"""The zone that a file states in words: over its times, beside them, or above its table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import available_timezones

from app.plant.signals import find_zone
from app.reading.cells.stamps import OFFSETS

_UTC = re.compile(r"(?<![a-z])(?:utc|gmt|zulu)(?![a-z])(?: ?([+-]) ?([01]?\d)(?::?([0-5]\d))?(?![\d.,]))?")
_BARE_OFFSET = re.compile(r"(?<![\w:])([+-])([01]\d):?([0-5]\d)(?!\d)")
_REGION = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+){1,2}")
_REGION_JOINED = re.compile(r"(?:africa|america|asia|atlantic|australia|europe|pacific).+", re.IGNORECASE)
_OF_TIMES = re.compile(r"date|time|stamp|zeit|datum|local|\bts(?=[_\W])", re.IGNORECASE)
_WORDS = ("EST", "IST")  # for estimated, and German for actual
# People write CET all year for the clock on the wall, which is CEST in summer.
_REGION_OF = {
    **dict.fromkeys(("CET", "MEZ", "CEST", "MESZ"), "Europe/Berlin"),
    **dict.fromkeys(("EET", "EEST"), "Europe/Athens"),
    "JST": "Asia/Tokyo",
    "EDT": "America/New_York",
    "MDT": "America/Denver",
    "PDT": "America/Los_Angeles",
}
_SHARED = ("EST", "CST", "CDT", "MST", "PST", "BST", "IST", "AEST", "AEDT", "AWST", "NZST", "NZDT", "KST", "SAST")
_ABBREVIATION = re.compile(rf"(?<![A-Z])({'|'.join((*_REGION_OF, *_SHARED))})(?![A-Za-z])")


@dataclass(frozen=True)
class StatedZone:
    """One of the two is set."""

    name: str | None = None  # as `find_zone` reads it
    abbreviation: str | None = None


def stated_zone(text: str) -> StatedZone | None:
    """What a header such as `Time (UTC+1)` says."""
    for region in _REGION.findall(text):
        try:
            find_zone(region)
        except ValueError:  # such as Date/Time
            continue
        return StatedZone(region)
    if (joined := _REGION_JOINED.search(text)) and (region := _region_spelled(joined[0])):
        return StatedZone(region)
    apart = re.sub(r"(?<=[a-z])(?=U(?:TC|tc)|GMT)|(?<=UTC|Utc|GMT)(?=[A-Z][a-z])", " ", text).replace("\u2212", "-")
    apart = _OF_TIMES.sub(r" \g<0> ", apart).replace("_", " ")
    apart = re.sub(
        r"(?i)(?<=utc|gmt) *(plus|minus|[+-]) *", lambda sign: "+-"[sign[1].lower() in ("minus", "-")], apart
    )
    if match := _UTC.search(apart.lower()) or _BARE_OFFSET.search(apart):
        sign, hours, minutes = match.groups()
        return StatedZone(f"{sign}{int(hours):02}:{minutes or '00'}" if sign else "UTC")
    beside_times = _OF_TIMES.sub("", apart).strip(" .-()[]").upper()
    if beside_times == "Z" and _OF_TIMES.search(text):
        return StatedZone("UTC")
    # In lower case, only where nothing else is said, and not those that are words too.
    abbreviation = _ABBREVIATION.search(apart) or (beside_times not in _WORDS and _ABBREVIATION.fullmatch(beside_times))
    return StatedZone(abbreviation=abbreviation[1]) if abbreviation else None


def _region_spelled(text: str) -> str | None:
    """The longest name of a zone with which this starts, as `europe_berlin_local` does."""
    letters = re.sub("[^a-z]", "", text.lower())
    fitting = [name for name in available_timezones() if letters.startswith(re.sub("[^a-z]", "", name.lower()))]
    return max((name for name in fitting if "/" in name), key=len, default=None)


def may_go_by(zone: tzinfo, abbreviation: str, year: int) -> bool:
    """Whether times that are marked with an abbreviation can be in this zone."""
    if isinstance(zone, timezone):  # an offset that someone took the trouble to give is believed
        return zone != UTC or abbreviation not in (*_REGION_OF, *_SHARED)
    seasons = [datetime(year, month, 15, tzinfo=zone) for month in (1, 7)]
    if abbreviation in OFFSETS:
        return timedelta(minutes=OFFSETS[abbreviation]) in [moment.utcoffset() for moment in seasons]
    return abbreviation not in _SHARED or abbreviation in [moment.tzname() for moment in seasons]


def offset_meant(abbreviation: str, days: Sequence[datetime]) -> str | None:
    """The abbreviation's offset, if its region's clocks kept that on all these days."""
    if abbreviation not in _REGION_OF:
        return None
    region, offset = find_zone(_REGION_OF[abbreviation]), timedelta(minutes=OFFSETS[abbreviation])
    kept = all(region.utcoffset(day + timedelta(hours=hours)) == offset for day in days for hours in (0, 24))
    return f"{OFFSETS[abbreviation] // 60:+03}:00" if kept else None
