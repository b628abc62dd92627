"""Which columns hold times, and which of them say when the samples were taken."""

import re
from collections.abc import Sequence
from itertools import pairwise

from app.reading import names
from app.reading.cells import elapsed, stamps
from app.reading.cells.zone_names import stated_zone
from app.reading.errors import ReadError, quote
from app.reading.series import DAY, SECOND
from app.reading.tables.columns import Columns

Time = list[int]
"""A column of times, or one of dates and one of clocks."""

EACH = "each"
"""As `time_column`: every time column goes with the tags beside it."""
_OF_ANOTHER_EVENT = re.compile(
    r"creat|modif|updat|chang|insert|ingest|receiv|arriv|report|approv|releas|export|print|load|calib|maint|install|"
    r"server|enter|entry|analy[sz]ed|complet|expir|batch|shift|^(?:due|last|next|stop|end)$"
)
_OF_TIME = frozenset((*names.TIME_WORDS, "elapsed", "runtime", "clock", "temps", "tiempo", "tempo", "czas", "tid"))
_OF_PROCESS = frozenset(("residence", "retention", "hold", "dwell", "reaction", "contact", "cycle", "mixing", "drying"))
_LOOKS_LIKE_TIME = re.compile(r"\d:\d\d|^\d{1,4}([-/.])(?:\d\d?|[^\W\d]{3,9})\1\d{2,4}(?!\d)")
_ZONE_CELL = re.compile(r"[+-][01]\d:[0-5]\d|(?:UTC|GMT)(?:[+-][\d:]+)?|Z|CES?T|MES?Z|EES?T")
_NAMES_A_TIME = re.compile(r"time|stamp|date|epoch|unix|posix|zeit|datum")
_LIKELY_YEARS = (20 * 365 * DAY, 100 * 365 * DAY)  # since 1970
_QUARTER_HOUR = 900 * SECOND


def find_times(columns: Columns) -> list[Time]:
    """Every time column, with its clock if that has a column of its own."""
    everything = range(len(columns.labels))
    given = columns.given("time_column", unless=EACH)
    found = [i for i in everything if columns.mostly(i, stamps.is_stamp)]
    # Beside a column of dates, T is a temperature.
    counted = [i for i in everything if not (found and columns.words[i] in ("t", "ts")) and _counts_time(columns, i)]
    found = sorted({*found, *counted})
    if not found:
        found = [i for i in everything if (i == 0 and _rises_as_times(columns, i)) or _holds_unix_times(columns, i)]
    if given is not None:
        # The clock's column names the pair as well as the date's does.
        dates = [i for i in found if columns.mostly(given, stamps.is_clock) and not _has_clock(columns, i)]
        if dates:
            return [[min(dates, key=lambda i: abs(i - given)), given]]
        found = [given]
    times = []
    for index in found:
        beside = [i for i in (index + 1, index - 1, *everything) if i in everything and not _has_clock(columns, index)]
        clock = next((i for i in beside if columns.mostly(i, stamps.is_clock)), None)
        times.append([index] if clock is None else [index, clock])
    return times


def find_zone_column(columns: Columns, time: Time) -> int | None:
    """A column that gives the offset of times that have none."""
    if not time or _says_zone(columns, time):
        return None
    zones = (i for i, cells in enumerate(columns.cells) if cells and all(map(_ZONE_CELL.fullmatch, cells)))
    return next((i for i in zones if {"zone", "tz", "timezone", "offset"} & set(names.parts(columns.labels[i]))), None)


def _has_clock(columns: Columns, index: int) -> bool:
    return any(stamps.split(cell)[1].strip("0:") for cell in columns.cells[index])


def _counts_time(columns: Columns, index: int) -> bool:
    def is_time(cell: str) -> bool:
        return stamps.is_count(cell) or stamps.is_stamp(cell)

    named = columns.words[index] in names.TIME_WORDS and not columns.wanted[index]
    return named and columns.mostly(index, is_time) and is_time(columns.cells[index][0])


def _rises_as_times(columns: Columns, index: int) -> bool:
    """Numbers in order, of the size of dates, under no header or one that speaks of time."""
    label = columns.labels[index]
    counts = [count for cell in columns.cells[index] if (count := stamps.read_count(cell))]
    is_unix_time = bool(counts) and counts[0][1] == 0 and not columns.wanted[index]
    if label and not (is_unix_time and {*_OF_TIME, "unix"} & set(names.parts(label))):
        return False
    return columns.mostly(index, stamps.is_count) and counts in (sorted(counts), sorted(counts, reverse=True))


def _holds_unix_times(columns: Columns, index: int) -> bool:
    """Under any heading that names a time, however it is joined to other words."""

    def is_unix_time(cell: str) -> bool:
        count = stamps.read_count(cell)
        return count is not None and count[1] == 0 and _LIKELY_YEARS[0] < count[0] < _LIKELY_YEARS[1]

    parts = names.parts(columns.labels[index])
    is_named = _NAMES_A_TIME.search("".join(parts)) or not _OF_TIME.isdisjoint(parts) or parts[-1:] in (["at"], ["on"])
    return bool(is_named) and not columns.wanted[index] and columns.mostly(index, is_unix_time)


def find_elapsed(columns: Columns) -> int | None:
    """A column that counts time from some start."""
    given = columns.given("time_column", unless=EACH)
    for index in range(len(columns.labels)) if given is None else [given]:
        cells = columns.cells[index]
        seconds = [elapsed.read_seconds(cell) for cell in cells[:50]]
        known = [second for second in seconds if second is not None]
        rises = 2 * len(known) > len(seconds) and known == sorted(known) and (len(known) < 2 or known[0] < known[-1])
        if not rises or (columns.wanted[index] and given is None):
            continue
        if given is not None:
            return None if columns.mostly(index, stamps.is_count) else index
        if _is_named_as_time(columns, index) or (index == 0 and _ticks(known)):
            return index
    return None


def _is_named_as_time(columns: Columns, index: int) -> bool:
    label, word = columns.labels[index], columns.words[index]
    has_unit = elapsed.seconds_in_unit(columns.with_unit(index)) is not None and "/" not in columns.with_unit(index)
    if word in ("t", "ts"):  # or a temperature
        return has_unit or (label.islower() and index == 0)
    if _OF_PROCESS.intersection(names.parts(label)):
        return False
    named = word == "xvalue" or bool(_OF_TIME.difference(("t", "ts")) & {word, *names.parts(label)})
    return named or (has_unit and index == 0 and len(label) > 1)


def _ticks(seconds: Sequence[float]) -> bool:
    """Whether many numbers rise evenly from zero, and not by one as the numbers of runs do."""
    steps = {round(later - earlier, 6) for earlier, later in pairwise(seconds)}
    return len(seconds) >= 10 and seconds[0] == 0 and len(steps) == 1 and steps != {1}


def unread_times(columns: Columns) -> str | None:
    """Tells of a column that seems meant as times, in a file where none were found."""
    counting = find_elapsed(columns)
    if counting is not None and _counts_hours(columns, counting):
        counting = None
    in_parts = {"year", "month", "day"} <= set(columns.words)
    for index, (label, word, cells) in enumerate(zip(columns.labels, columns.words, columns.cells, strict=True)):
        if word == "xvalue" and not cells:
            return f"Column {quote(label)} holds no times."
        if not cells or columns.wanted[index]:
            continue
        named = (word in names.TIME_WORDS and word not in ("t", "ts")) or (in_parts and word == "year")
        if index == 0 and _rises_as_counts(cells):
            return f"Column {quote(label)} starts with {quote(cells[0])} and rises like dates written as numbers."
        if named or index == counting or _LOOKS_LIKE_TIME.search(cells[0]):
            return f"Column {quote(label)} starts with {quote(cells[0])}, which is not a date and time."
    return None


def _counts_hours(columns: Columns, index: int) -> bool:
    """Rows that are hours apart, such as by days on stream, are no fast samples."""
    unit = elapsed.seconds_in_unit(columns.with_unit(index)) or 0.0
    seconds = [second for cell in columns.cells[index] if (second := elapsed.read_seconds(cell, unit)) is not None]
    return all(later - earlier >= 3600 for earlier, later in pairwise(seconds))


def _rises_as_counts(cells: Sequence[str]) -> bool:
    """A totaliser may do so too, so this is a doubt and not a finding."""
    times = [count[0] for cell in cells if (count := stamps.read_count(cell))]
    return len(times) == len(cells) > 2 and all(0 < later - earlier < DAY for earlier, later in pairwise(times))


def sample_time(columns: Columns, times: Sequence[Time]) -> Time:
    """Of several times on each row, the one at which its values were taken."""
    if len(times) < 2:
        return times[0] if times else []
    likely = [time for time in times if not _tells_of_another_event(columns, time)] or list(times)
    variety = {time[0]: len(set(_stamps(columns, time))) for time in times}
    named = [time for time in likely if columns.words[time[0]] in names.TIME_WORDS]
    # In a long table the samples' own time may stay the same for many rows, so a plain name excuses that.
    most = max(variety.values())
    likely = [time for time in likely if 2 * variety[time[0]] > most or time in named] or [
        time for time in times if 2 * variety[time[0]] > most
    ]
    likely = [time for time in likely if _has_clock(columns, time[-1]) or _is_counted(columns, time)] or likely
    first = next((time for time in likely if columns.words[time[0]] in names.TIME_WORDS), likely[0])
    spellings = [time for time in likely if _is_same_time(columns, first, time)]
    rivals = [time for time in likely if time not in spellings and _is_earlier(columns, time, first)]
    # A value is taken before anything else happens to it, so the first column's place alone does not settle this.
    if rivals and columns.words[first[0]] not in names.TIME_WORDS:
        choices = columns.names([time[0] for time in (first, *rivals)])
        raise ReadError("Several columns could say when the values were taken.", "time_column", choices)
    return max(spellings, key=lambda time: (_says_zone(columns, time), _has_clock(columns, time[-1])))


def main_time(columns: Columns, times: Sequence[Time]) -> Time:
    """Of time columns that stand apart, the first that may be the samples' own."""
    moving = [time for time in times if len(set(_stamps(columns, time))) > 1] or times
    return next((time for time in moving if not _tells_of_another_event(columns, time)), moving[0])


def is_own_time(columns: Columns, time: Time, main: Time, neighbours: Sequence[int]) -> bool:
    """Whether a further time column belongs to the values beside it, as in exports with one for each tag."""
    if columns.options.time_column == EACH:
        return True
    label, word = columns.labels[time[0]], columns.words[time[0]]
    stems = [names.stem(columns.labels[index]) for index in neighbours]
    if not label or _without_count(word) == _without_count(columns.words[main[0]]):
        return True
    is_named_for_them = any(stem and names.beside(label, stem) in _OF_TIME for stem in stems)
    stamped = _stamps(columns, time)
    if is_named_for_them or stamped == _stamps(columns, main):
        return True
    has_time = [bool(stamp) for stamp in stamped]
    has_values = [any(columns.cell(row, index) for index in neighbours) for row in columns.rows]
    advances = 2 * len(set(stamped) - {""}) > sum(has_time)
    if has_time == has_values and not all(has_time):
        return True
    if _tells_of_another_event(columns, time) or not advances or any(map(bool.__gt__, has_values, has_time)):
        return False
    if word in names.TIME_WORDS or any(stem and names.beside(label, stem) is not None for stem in stems):
        return _has_clock(columns, time[-1]) or _is_counted(columns, time) or not _has_clock(columns, main[-1])
    (own, usual), tag = columns.names([time[0], main[0]]), columns.names(neighbours)[0]
    cause = f"It is not clear whether {quote(tag)} was taken at {quote(usual)} or at {quote(own)} beside it."
    raise ReadError(cause, "time_column", [usual, EACH])


def _without_count(word: str) -> str:
    return word.rstrip("0123456789")


def _tells_of_another_event(columns: Columns, time: Time) -> bool:
    return any(map(_OF_ANOTHER_EVENT.search, names.parts(columns.labels[time[0]])))


def _is_counted(columns: Columns, time: Time) -> bool:
    return columns.mostly(time[0], stamps.is_count)


def _stamps(columns: Columns, time: Time) -> list[str]:
    return [" ".join(columns.cell(row, index) for index in time).strip() for row in columns.rows]


def _says_zone(columns: Columns, time: Time) -> bool:
    cell = next(filter(None, _stamps(columns, time)), "")
    _, offset = stamps.read_count(cell) or stamps.read_clock(stamps.split(cell)[1]) or (0, stamps.NO_ZONE)
    stated = [stated_zone(columns.with_unit(index)) for index in time]
    return offset > stamps.NAMED_ZONE or any(zone and zone.name for zone in stated)


def _leads(columns: Columns, time: Time, other: Time) -> list[int]:
    """By how much the first is ahead of the other on each row, as their clocks show it."""
    pairs = zip(_stamps(columns, time), _stamps(columns, other), strict=True)
    moments = [(_moments(mine), _moments(theirs)) for mine, theirs in pairs]
    return [min((a - b for a in mine for b in theirs), key=abs) for mine, theirs in moments if mine and theirs]


def _moments(stamp: str) -> list[int]:
    """For each order of day and month that fits."""
    if count := stamps.read_count(stamp):
        return [count[0]]
    day, clock_text = stamps.split(stamp)
    date, clock = stamps.read_date(day), stamps.read_clock(clock_text)
    return [days * DAY + clock[0] for days in date.days.values()] if date and clock else []


def _is_same_time(columns: Columns, time: Time, other: Time) -> bool:
    """Whether they differ by no more than a zone's offset, and by rounding."""
    leads = _leads(columns, time, other)
    offsets = {round(lead / _QUARTER_HOUR) for lead in leads}
    is_rounded = all(abs(lead - round(lead / _QUARTER_HOUR) * _QUARTER_HOUR) < 60 * SECOND for lead in leads)
    return is_rounded and len(offsets) <= 2 and all(abs(lead) < 15 * DAY / 24 for lead in leads)


def _is_earlier(columns: Columns, time: Time, other: Time) -> bool:
    leads = _leads(columns, time, other)
    return 2 * sum(lead < 0 for lead in leads) > len(leads)
