"""Finds the cases in a sheet of cells. The names to look for are known, so nothing is guessed from their look."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from app.plant.limits import MAX_CASES, MAX_TABLE_NUMBERS
from app.plant.models.table.units import kind_of
from app.reading import names
from app.reading.cells.numbers import is_number, spell
from app.reading.cells.units import is_unit
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.series import Export, Mask, Row

TOP_ROWS = 200
_FUNCTION = re.compile(r"(?:.*\W)?(?:der|pre)\(.*\)")  # Modelica's, whose argument is no unit
MOST_CELLS = 6 * MAX_TABLE_NUMBERS


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    units: list[str]
    rows: list[Row]
    place: str  # what the rows' numbers count
    is_rigid: bool  # whether cells stay in their columns when one is left out, as a workbook's do

    def columns_named(self, name: str) -> list[int]:
        """By the closest spelling that any has: `T` and `t` may be two variables."""
        for spelling in (names.tidy, names.key):
            for headings in (self.headings, [names.split_unit(heading)[0] for heading in self.headings]):
                if found := [index for index, heading in enumerate(headings) if spelling(heading) == spelling(name)]:
                    return found
        return []

    def unit_of(self, column: int, expected: str | None) -> str | None:
        """A heading's last word, as in `power_kW`, counts only if it measures the same as the `expected` unit."""
        heading, below = self.headings[column], self.units[column].strip("[]()") if column < len(self.units) else ""
        beside = names.split_unit(heading)[1] or ""
        if below or (beside and _FUNCTION.fullmatch(heading)):
            return below or None
        if beside:
            return beside if is_unit(beside) or kind_of(beside) is not None or "/" in beside else None
        endings = (heading[mark.end() :].replace("_per_", "/") for mark in re.finditer(r"[ _,./]+", heading))
        spellings = [each for ending in endings for each in (ending, ending.replace("_", "/")) if len(each) > 1]
        spellings += ["%"] * heading.endswith("%")
        kind = kind_of(expected)
        return None if kind is None else next((each for each in spellings if kind_of(each) == kind), None)

    def named(self, cases: Mask) -> str:
        """Such as '7 cases (line 3, 9, 12, 30, 41, ...)'."""
        numbers = [str(line) for (line, _), is_one in zip(self.rows, cases.tolist(), strict=True) if is_one]
        listed = ", ".join(numbers[:5] + ["..."] * (len(numbers) > 5))
        return f"{len(numbers):,} case{'s' * (len(numbers) > 1)} ({self.place.lower()} {listed})"

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]


def find_sheet(rows: Iterator[Row], wanted: Collection[str], export: Export) -> Sheet:
    """`wanted` has the keys of the variables' names. They head the columns or, as HYSYS has it, the rows."""
    table = _all_of(rows)
    if not table:
        raise ReadError("The file is empty. Export the cases again.")

    def matches(cells: Sequence[str]) -> int:
        headings = [_heading(cell) for cell in cells[:TOP_ROWS]]
        return len(
            {key for h in headings for key in (names.key(h), names.key(names.split_unit(h)[0])) if key in wanted}
        )

    place, top = export.place, [cells for _, cells in table[:TOP_ROWS]]
    down = max(map(matches, islice(zip_longest(*(cells[:5] for cells in top), fillvalue=""), 5)))
    if down > max(map(matches, top)):
        table, place = _transposed(table, is_rigid=export.format == "xlsx"), "Column"
        if export.percent_cells:
            export.notes.append("Cells that are formatted as percentages are read as shares: 75% is 0.75.")
            export.percent_cells.clear()
    first = max(range(min(len(table), TOP_ROWS)), key=lambda index: matches(table[index][1]))
    headings, body = [_heading(cell) for cell in table[first][1]], table[first + 1 :]
    above_data = next((index for index, (_, cells) in enumerate(body) if any(map(_is_amount, cells))), len(body))
    units = next((cells for _, cells in body[:above_data] if _holds_units(cells)), [])
    return Sheet(
        headings, [names.tidy(unit) for unit in units], body, place, export.format == "xlsx" or place == "Column"
    )


def _all_of(rows: Iterator[Row]) -> list[Row]:
    table, size = [], 0
    for line, cells in rows:
        table.append((line, [_unquoted(cell) if "'" in cell else cell for cell in cells]))
        size += len(cells)
        if len(table) > MAX_CASES + TOP_ROWS:
            raise PastLimitError(f"The file is past the limit of {MAX_CASES:,} cases. Leave some out.")
        if size > MOST_CELLS:
            raise PastLimitError(f"The file is past the limit of {MOST_CELLS:,} cells. Remove the columns not in use.")
    return table


def _unquoted(cell: str) -> str:
    """MATLAB and Python write text in single quotes."""
    match = re.fullmatch(r"\s*'([^']*)'\s*", cell)
    return match[1] if match else cell


def _heading(cell: str) -> str:
    """Without a comment's sign, or the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return re.sub(r"^(?:# ?|'(?=[=+@-]))", "", names.tidy(cell))


def _transposed(table: list[Row], *, is_rigid: bool) -> list[Row]:
    of_numbers = [(line, cells) for line, cells in table if sum(map(is_number, cells[:20])) > 1]
    for line, cells in of_numbers if not is_rigid else ():
        if len(cells) != len(of_numbers[0][1]):
            counts = f"{len(cells)} cells, and line {of_numbers[0][0]} has {len(of_numbers[0][1])}"
            raise ReadError(f"Line {line}, {quote(cells[0])}, has {counts}. Give each case a cell, empty if it failed.")
    if len(table) * max(len(cells) for _, cells in table) > MOST_CELLS:
        raise PastLimitError(f"The file is past the limit of {MOST_CELLS:,} cells. Remove the rows not in use.")
    columns = zip_longest(*(cells for _, cells in table), fillvalue="")
    return [(number, list(cells)) for number, cells in enumerate(columns, 1) if any(map(str.strip, cells))]


def _is_amount(cell: str) -> bool:
    return spell(cell) is not None and not is_unit(cell)


def _holds_units(cells: Sequence[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return any(names.word(cell) in names.UNIT_WORDS for cell in filled) or 2 * sum(map(is_unit, filled)) >= len(filled)
