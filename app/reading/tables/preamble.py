"""What stands above a table: other tables, and details that say how to read this one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from app.reading import names
from app.reading.cells import stamps
from app.reading.cells.numbers import is_number, spell
from app.reading.cells.zone_names import StatedZone, stated_zone
from app.reading.limits import MAX_ROWS_ABOVE_TABLE
from app.reading.series import Row

ROWS_LOOKED_AT = 200
_END_OF_DETAILS = "***End_of_Header***"  # LabVIEW's
_MOST_HEADER_ROWS = 20
_CELLS_SEARCHED = 500_000
_NAMES_A_MARK = re.compile(
    r"(plus|minus|pos|neg)?(over|under)(range|flow|load|scale)?(value|data|mark|code)?|"
    r"(burnout|outofrange|invalid|missing|nodata|null|nan|fill|dummy)(value|data|mark|code|flag)*|(error|bad)value"
)
_ZONE = re.compile(r"(?:time ?_?zone|zeitzone|\btz\b|utc ?_?offset|all times(?: are)?(?: in)?)[\s:=]*(.+)", re.I)


@dataclass(frozen=True)
class Details:
    marks: frozenset[float] = field(default_factory=frozenset)
    """Numbers that stand for no reading."""
    zone: StatedZone | None = None
    start: str | None = None
    """From when elapsed times count."""


def first_rows(rows: Iterator[Row], header_row: int | None) -> tuple[list[Row], int]:
    """Enough rows to find the table's header in, and how many of them come before its section."""
    start = list(islice(rows, ROWS_LOOKED_AT + (header_row or 0)))
    if header_row is not None:
        return start, 0
    ends = [index + 1 for index, (_, cells) in enumerate(start[:-1]) if cells[0].strip() == _END_OF_DETAILS]
    if ends:
        return start, next((end for end in ends if start[end][1][0].strip() == "X_Value"), ends[-1])
    if start and sum(_is_sample(cells) for _, cells in start[-20:]) < 2:
        width = max(len(cells) for _, cells in start)
        start += islice(rows, min(MAX_ROWS_ABOVE_TABLE, _CELLS_SEARCHED // width))
    skipped = _start_of_timed_table(start)
    start += islice(rows, max(0, skipped + ROWS_LOOKED_AT - len(start)))
    return start, skipped


def _is_sample(cells: Sequence[str]) -> bool:
    return any(":" in cell and stamps.is_stamp(cell) for cell in cells[:20]) and any(map(is_number, cells))


def _start_of_timed_table(rows: Sequence[Row]) -> int:
    """Where the first table of samples begins, if a table of something else comes before it. Otherwise 0."""
    first = next((i for i in range(len(rows) - 1) if _is_sample(rows[i][1]) and _is_sample(rows[i + 1][1])), 0)
    top = first
    while top > max(first - _MOST_HEADER_ROWS, 0) and not any(map(is_number, rows[top - 1][1])):
        top -= 1
    if not top:
        return 0
    above, heading, sample = [cells for _, cells in rows[:top]], [cells for _, cells in rows[top:first]], rows[first][1]
    column = next(index for index, cell in enumerate(sample) if stamps.is_stamp(cell))

    def over_times(cells: Sequence[str]) -> str:
        return cells[column] if column < len(cells) else ""

    labels = [cells for cells in heading if sum(map(bool, cells)) > 1 and not stamps.is_stamp(over_times(cells))]
    if not labels or 2 * sum(stamps.is_stamp(over_times(cells)) for cells in above) > len(above):
        return 0
    # A few rows of numbers under or above the labels belong to the header: channel numbers or ranges.
    of_numbers = sum(any(map(is_number, cells)) for cells in above)
    is_apart = of_numbers > _MOST_HEADER_ROWS or first > ROWS_LOOKED_AT // 2 or any(map(_is_section_title, heading))
    has_own_labels = any(over_times(cells).strip() for cells in labels) and len(above[-1]) != len(sample)
    return top if is_apart or (of_numbers > 2 and has_own_labels) else 0


def _is_section_title(cells: Sequence[str]) -> bool:
    return re.fullmatch(r"\[[^\[\]]+\]", "".join(cells).strip()) is not None and bool(cells[0].strip())


def read_details(rows: Sequence[Row]) -> Details:
    marks: set[float] = set()
    zone = None
    labelled: dict[str, str] = {}
    for _, cells in rows[:ROWS_LOOKED_AT]:
        filled = [cell.strip() for cell in cells[:50] if cell.strip()]
        pieces = [piece for cell in filled for piece in re.split(r"\s*[:=]\s*", cell[:200])]
        for name, value in pairwise(pieces):
            if _NAMES_A_MARK.fullmatch(names.word(name)) and (number := spell(value)) and abs(number.value) >= 99:
                marks.add(number.value)
        if match := _ZONE.search(" ".join(filled)[:200]):
            zone = _zone_of_details(match[1]) or zone
        if len(filled) > 1:
            labelled[filled[0]] = filled[1]
    is_labview = any(cells[0].strip() == _END_OF_DETAILS for _, cells in rows)
    counts_time = labelled.get("X_Dimension", "Time") == "Time" and {"Date", "Time"} <= labelled.keys()
    start = f"{labelled['Date']} {labelled['Time']}" if is_labview and counts_time else None
    return Details(frozenset(marks), zone, start)


def _zone_of_details(text: str) -> StatedZone | None:
    # Windows writes "(UTC+01:00) Amsterdam, Berlin" for a zone that is at +02:00 in summer.
    is_windows_name = re.match(r"\((?:UTC|GMT)[^)]*\) *(?!Coordinated)\w", text)
    return None if is_windows_name else stated_zone(text)
