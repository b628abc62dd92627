"""Finding the row that names the columns, among titles, export details, group names and units."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from app.reading import names
from app.reading.cells import stamps
from app.reading.cells.numbers import is_number, spell
from app.reading.cells.suspects import BAD_STATE
from app.reading.cells.units import is_unit
from app.reading.errors import ReadError, quote
from app.reading.series import Row
from app.reading.tables.preamble import ROWS_LOOKED_AT, Details

_MOST_HEADER_ROWS = 12


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    units: list[str]
    body: list[Row]
    """The rows that were looked at, from the first with data."""
    details: Details = field(default_factory=Details)


def find_header(rows: Sequence[Row], wanted: Collection[str], given: int | None, place: str) -> Header:
    """`rows` are the file's first that are not blank. `wanted` has the keys of tags that the user is looking for."""
    if not rows:
        raise ReadError("The file is empty. Export it again.")
    if given is not None and all(line != given for line, _ in rows):
        raise ReadError(f"{place} {given} is blank or past the end of the file.", "header_row")
    rows = [row for row in rows if given is None or row[0] >= given]
    rows = [row for index, row in enumerate(rows) if not (0 < index < _MOST_HEADER_ROWS and _numbers_columns(row[1]))]
    rows = rows if given else rows[_end_of_details(rows[: 3 * _MOST_HEADER_ROWS]) :]
    for looked_at in (rows[:ROWS_LOOKED_AT], rows):  # an export may begin long before its tags had values
        time_column = _usual_time_column(looked_at)
        start = _first_data_row(looked_at, time_column, 0 if given is None else 1)
        if start is not None:
            break
    if start is None:
        raise ReadError("The file has no rows of data: no times or numbers were found below a header.")
    if start == 0:
        line, cells = rows[0]
        cause = f"{place} {line}: the data starts, with {quote(next(filter(str.strip, cells)))}, before any header."
        raise ReadError(f"{cause} Add a first row that names the columns.")
    above, body = rows[:start], list(rows[start:])
    used = {index for _, cells in body for index, cell in enumerate(cells) if cell.strip()}
    chosen = 0 if given else max(range(start), key=lambda i: _merit(above, i, used, time_column, wanted))
    line, cells = above[chosen]
    labels = [names.tidy(cell) for cell in cells]
    if stamps.is_stamp(_cell(cells, time_column)):
        labels[time_column or 0] = ""
    if labels[0].startswith("#") and names.word(labels[0]):
        labels[0] = labels[0].lstrip("# ")
    below = [cells for _, cells in above[chosen + 1 :]]
    dated_above = [cells for _, cells in above[:chosen] if stamps.is_stamp(_cell(cells, time_column))]
    units = next((cells for cells in below + dated_above if _holds_units(cells, time_column)), [])
    # A row of numbers that lacks its time is reported like any other, not dropped as part of the header.
    body = [row for row in above[chosen + 1 :] if any(map(is_number, row[1]))] + body
    return Header(line, labels, [names.tidy(unit).strip("[]()") for unit in units], body)


def _end_of_details(rows: Sequence[Row]) -> int:
    """Where the table starts, if a small one with a site's details stands above it. Otherwise 0."""
    filled = [[cell.strip() for cell in cells if cell.strip()] for _, cells in rows]
    has_numbers = [any(map(is_number, cells)) for cells in filled]
    for place in reversed(range(1, min(len(rows) - 2, _MOST_HEADER_ROWS + 1))):
        above = sum(has_numbers[:place])
        if has_numbers[place] or not has_numbers[place - 1] or 2 * above >= sum(has_numbers[place:]):
            continue
        first = has_numbers.index(True, place)
        labels = max(filled[place:first], key=len)
        usual = len(filled[first + 1]) if first + 1 < len(rows) else 0
        are_names = len(set(labels)) == len(labels) >= max(usual, 2) and not any(map(BAD_STATE.match, labels))
        are_units = 2 * sum(map(is_unit, labels)) >= len(labels)
        is_a_repeat = any(cells == labels for cells in filled[:place])
        if not are_names or are_units or is_a_repeat or any(map(stamps.is_stamp, labels)):
            continue
        # A remark between two rows of data may look the same, but it has the same kind of row on both sides.
        names_times = any(names.word(label) in (*names.TIME_WORDS[2:], "year") for label in labels)
        has_own_header = any(len(cells) > 1 for cells in filled[: has_numbers.index(True)])
        if has_own_header and (names_times or _kinds(rows[place - 1][1]) != _kinds(rows[first][1])):
            return place
    return 0


def _kinds(cells: Sequence[str]) -> list[bool]:
    """For each cell up to the last that is filled, whether it is text."""
    kinds = [bool(cell.strip()) and spell(cell) is None and not stamps.is_stamp(cell) for cell in cells]
    return kinds[: max(index for index, cell in enumerate(cells) if cell.strip()) + 1]


def _cell(cells: Sequence[str], index: int | None) -> str:
    return cells[index].strip() if index is not None and index < len(cells) else ""


def _numbers_columns(cells: Sequence[str]) -> bool:
    """As (1), (2), (3) under a report's headings, which are no negative amounts."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and filled == [f"({number})" for number in range(1, len(filled) + 1)]


def _usual_time_column(rows: Sequence[Row]) -> int | None:
    """The column in which most rows have a date."""
    counts: dict[int, int] = {}
    with_numbers = 0
    for _, cells in rows:
        if sum(bool(cell.strip()) for cell in cells) < 2:
            continue
        dated = [index for index, cell in enumerate(cells) if cell and stamps.is_stamp(cell)]
        with_numbers += any(map(is_number, cells))
        for index in dated:
            counts[index] = counts.get(index, 0) + 1
    best = max(counts, key=lambda index: (counts[index], -index), default=None)
    return best if best is not None and 2 * counts[best] >= with_numbers else None


def _first_data_row(rows: Sequence[Row], time_column: int | None, earliest: int) -> int | None:
    def is_data(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell.strip()]
        if time_column is not None:
            # A mistyped first date has to be reported as one, and not be dropped as a title.
            time = _cell(cells, time_column)
            return len(filled) > 1 and (stamps.is_stamp(time) or (time[:1].isdigit() and any(map(is_number, filled))))
        if filled and names.word(filled[0]) in names.TIME_WORDS:
            return False
        return any(spell(cell) is not None and (is_number(cell) or " " in cell.strip()) for cell in filled)

    data = [is_data(cells) for _, cells in rows]
    if time_column is not None:
        for index in _dated_header_rows(rows, data, time_column):
            data[index] = False
    sizes = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    starts = [i for i in range(earliest, len(rows)) if data[i] and (i == earliest or not data[i - 1])]
    if earliest or not starts or (time_column is not None and any(map(is_number, rows[starts[0]][1]))):
        return starts[0] if starts else None
    # Export details such as "Rows, 120" look like data, but a fuller row of labels comes soon after them.
    start = starts[0]
    for later in starts[1:]:
        labels = max((sizes[i] for i in range(start, later) if not data[i] and _is_labels(rows[i][1])), default=0)
        before = max(sizes[:start], default=0)
        if sum(data[start:later]) <= 10 and labels > before:
            start = later
    return start


def _dated_header_rows(rows: Sequence[Row], data: Sequence[bool], time_column: int) -> list[int]:
    """A sheet of PI DataLink has the query's start and end above the times, beside the tags' names and units."""
    first = next((i for i, (_, cells) in enumerate(rows) if data[i] and any(map(spell, cells))), 0)
    if first > _MOST_HEADER_ROWS:
        return []
    width = sum(bool(cell.strip()) for cell in rows[first][1]) - 1
    found = []
    for index in (i for i in range(first) if data[i]):
        cells = rows[index][1]
        texts = [cell.strip() for i, cell in enumerate(cells) if i != time_column and cell.strip()]
        if len(texts) < width or any(map(BAD_STATE.match, texts)):
            continue
        labels_follow = any(not data[i] and sum(map(bool, rows[i][1])) >= max(width, 2) for i in range(index, first))
        is_top = index == 0 and len(set(texts)) == len(texts) and not set(texts) & set(rows[first][1])
        if labels_follow or is_top or all(map(is_unit, texts)):
            found.append(index)
    return found


def _is_labels(cells: Sequence[str]) -> bool:
    if cells[0].startswith("# "):
        return False
    return not any(map(stamps.is_stamp, cells)) and len({cell for cell in cells if cell.strip()}) > 1


def _holds_units(cells: Sequence[str], time_column: int | None) -> bool:
    if any(names.word(cell) in names.UNIT_WORDS for cell in (cells[0], _cell(cells, time_column))):
        return True
    filled = [cell.strip() for index, cell in enumerate(cells) if cell.strip() and index != time_column]
    return 2 * sum(is_unit(cell) for cell in filled) >= max(len(filled), 1)


def _merit(
    above: Sequence[Row], index: int, used: set[int], time_column: int | None, wanted: Collection[str]
) -> tuple[int, bool, bool, bool, bool, int, int]:
    """Sorts higher the more a row looks like the one that names the columns."""
    line, cells = above[index]
    labels = [names.tidy(_cell(cells, column)) for column in sorted(used) if column != time_column]
    keys = [names.key(name) for label in labels for name in {label, names.split_unit(label)[0]}]
    over_times = names.word(_cell(cells, time_column if time_column is not None else min(used)))
    distinct = len(set(labels) - {""})
    beside_data = above[-1][0] - line == len(above) - 1 - index
    # Units come below names, so the top row of a block is not taken for them, however short its names.
    under_labels = index > 0 and above[index - 1][0] == line - 1 and sum(map(bool, above[index - 1][1])) >= distinct
    names_times = over_times in names.TIME_WORDS and over_times != "utc"  # which is as much a unit
    is_units = under_labels and not names_times and _holds_units(cells, time_column)
    return (
        sum(key in wanted for key in keys),
        2 * distinct > len(labels) and not is_units,
        over_times in ("tag", "tags", "tagname") and beside_data,
        over_times in names.TIME_WORDS,
        beside_data,
        distinct,
        index,
    )
