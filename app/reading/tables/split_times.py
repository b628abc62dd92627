"""Times that are spread over columns for the year, month, day, hour, minute and second, put together into one."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

from app.reading import names
from app.reading.cells import stamps
from app.reading.cells.zone_names import stated_zone
from app.reading.errors import quote
from app.reading.options import ReadOptions
from app.reading.series import Export, Row
from app.reading.tables.columns import Columns
from app.reading.tables.header import Header

_HEADINGS = {
    "year": "year yr yy yyyy jahr année annee año jaar",
    "month": "month mon mo mm monat mois mes maand",
    "day": "day dd dy tag jour día dia dag",
    "hour": "hour hr hh h stunde heure hora uur",
    "minute": "minute min mn mi minuto minuut",
    "second": "second sec ss s sekunde seconde segundo",
}
_HIGHEST = {"year": 2199, "month": 12, "day": 31, "hour": 24, "minute": 59, "second": 60}
_DATE, _CLOCK = ("year", "month", "day"), ("hour", "minute", "second")
_LONGEST_ABBREVIATION = 3
_NUMBER = re.compile(r"(\d{1,4})(?:[.,](\d*))?")


@dataclass(frozen=True)
class SplitTimes:
    date: list[int]  # the year, month and day; or one column of whole dates
    clock: list[int]  # as much of the hour, minute and second as there is
    header: Header

    @classmethod
    def find(cls, header: Header, options: ReadOptions, wanted: Collection[str]) -> "SplitTimes | None":
        """None if some column holds whole times, beside which these would be tags."""
        columns = Columns(header, options, wanted)
        parts = _parts(columns)
        dated = [index for index in range(len(columns.labels)) if columns.mostly(index, stamps.is_stamp)]
        if not parts or any(stamps.split(cell)[1].strip("0:") for index in dated for cell in columns.cells[index]):
            return None
        clock = [parts[part] for place, part in enumerate(_CLOCK) if parts.keys() >= set(_CLOCK[: place + 1])]
        date = [parts[part] for part in _DATE] if parts.keys() >= set(_DATE) else dated[:1] * bool(clock)
        if any(columns.mostly(index, stamps.is_clock) for index in range(len(columns.labels))):
            date, clock = ([] if dated else date), []
        # Beside a date, a lone column such as Hours may be the time that a unit ran.
        if len(date) == 1 and len(clock) == 1 and not _counts_on(columns, date[0], clock[0]):
            return None
        is_chosen = options.time_column is None or names.key(options.time_column) in [columns.keys[i] for i in date]
        return cls(date, clock, header) if date and is_chosen else None

    def joined(self, rows: Iterator[Row], export: Export) -> tuple[Header, Iterator[Row]]:
        """The first of the columns holds the whole time, and the others are blank."""
        header, used = self.header, [*self.date, *self.clock]
        export.notes.append(f"Times are put together from {', '.join(quote(header.names[index]) for index in used)}.")
        export.has_split_times = True
        units = [*header.units, *[""] * (len(header.names) - len(header.units))]
        units[used[0]] = " ".join(f"{header.names[index]} {units[index]}" for index in used)  # any may name the zone
        joined = replace(header, names=self._blanked(header.names), units=units, body=[*map(self._row, header.body)])
        return joined, map(self._row, rows)

    def _blanked(self, cells: list[str]) -> list[str]:
        others = {*self.date[1:], *self.clock}
        return ["" if index in others else cell for index, cell in enumerate(cells)]

    def _row(self, row: Row) -> Row:
        line, cells = row
        date, clock = ([Columns.cell(cells, index) for index in part] for part in (self.date, self.clock))
        joined = self._blanked(cells)
        if total := next((cell for cell in date if names.word(cell) in names.TOTAL_WORDS), None):
            joined[self.date[0]] = total
        elif any(map(_NUMBER.match, date)) and self.date[0] < len(joined):
            joined[self.date[0]] = f"{_date(date)} {_clock(clock)}".strip()
        return line, joined


def _parts(columns: Columns) -> dict[str, int]:
    named = [
        None if is_wanted else _part_named(label)
        for label, is_wanted in zip(columns.labels, columns.wanted, strict=True)
    ]
    found: dict[str, int] = {}
    for index, part in enumerate(named):
        has_a_neighbour = any(named[max(index - 1, 0) : index] + named[index + 1 : index + 2])
        is_minute = columns.words[index] == "mm" and "hour" in named[max(index - 1, 0) : index]
        part = "minute" if is_minute else part
        # Away from the others, a heading such as min or h may be a minimum or a height.
        is_plain = len(columns.words[index]) > _LONGEST_ABBREVIATION or part in _DATE
        if part and (is_plain or has_a_neighbour) and columns.mostly(index, _fits(part)):
            found.setdefault(part, index)
    return found


def _part_named(label: str) -> str | None:
    words = names.parts(names.split_unit(label)[0])
    words = [word for word in words if not stated_zone(word.upper()) and word not in ("local", "of", "time", "date")]
    if len(words) != 1:
        return None
    return next((part for part, headings in _HEADINGS.items() if words[0] in [*headings.split(), f"{part}s"]), None)


def _fits(part: str) -> Callable[[str], bool]:
    def fits(cell: str) -> bool:
        number = _NUMBER.fullmatch(cell)
        if number is None:
            return part == "month" and stamps.read_date(f"1 {cell} 2000") is not None
        return int(number[1]) <= _HIGHEST[part] and (part == "second" or not (number[2] or "").strip("0"))

    return fits


def _counts_on(columns: Columns, date: int, hour: int) -> bool:
    """Whether dates repeat, with another hour."""
    pairs = {(columns.cell(row, date), columns.cell(row, hour)) for row in columns.rows}
    return len(pairs) > len({day for day, _ in pairs})


def _whole(cell: str) -> str:
    """A spreadsheet or a data frame may write 3 as 3.0."""
    return re.sub(r"[.,]0*$", "", cell)


def _date(cells: list[str]) -> str:
    if len(cells) == 1:
        return re.sub("[T ]00:00(:00)?$", "", cells[0])
    year, month, day = map(_whole, cells)
    if len(year) <= 2 and year.isdigit():
        year = f"{19 if int(year) >= 70 else 20}{year:0>2}"
    return f"{year}-{month:0>2}-{day:0>2}" if month.isdigit() else f"{day} {month} {year}"


def _clock(cells: list[str]) -> str:
    if not cells:
        return ""
    hour, minute, second = (*map(_whole, cells), "0", "0")[:3]
    seconds, *fraction = re.split("[.,]", second or "?")
    return ".".join([f"{hour or '?':0>2}:{minute or '?':0>2}:{seconds:0>2}", *fraction])
