"""A table's header and first rows, by column."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice

from app.reading import names
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.limits import MAX_TAGS
from app.reading.options import ReadOptions
from app.reading.tables.header import Header
from app.reading.tables.preamble import ROWS_LOOKED_AT

_LATE_ROWS = 20


class Columns:
    def __init__(self, header: Header, options: ReadOptions, wanted: Collection[str]) -> None:
        self.options = options
        self.labels, self.units = header.names, header.units
        if len(self.labels) > MAX_TAGS:
            raise PastLimitError(f"The file has more than the limit of {MAX_TAGS} columns. Export fewer tags.")
        self.words = [names.word(label) for label in self.labels]
        self.keys = [names.key(label) for label in self.labels]
        self.wanted = [
            names.key(label) in wanted or names.key(names.split_unit(label)[0]) in wanted for label in self.labels
        ]
        self.rows = [cells for cells in _looked_at(header) if not cells[0].startswith("$RT_")]
        self.cells = [
            [cell for row in self.rows if (cell := self.cell(row, index))] for index in range(len(self.labels))
        ]

    @staticmethod
    def cell(row: Sequence[str], index: int) -> str:
        return row[index].strip() if index < len(row) else ""

    def with_unit(self, index: int) -> str:
        """A column's label, and what the row of units has under it."""
        return f"{self.labels[index]} {self.cell(self.units, index)}".strip()

    def find(self, words: Iterable[str]) -> int | None:
        return next((self.words.index(word) for word in words if word in self.words), None)

    def has(self, name: str) -> bool:
        return names.key(name) in self.keys

    def given(self, option: str, unless: str | None = None) -> int | None:
        """The column that an option names. `unless` is a value of the option that means something else."""
        name = getattr(self.options, option)
        return None if name is None or (name == unless and not self.has(name)) else self.named(name, option)

    def named(self, name: str, option: str) -> int:
        name = name.strip()
        if self.has(name):
            return self.keys.index(names.key(name))
        if name.isascii() and name.isdigit() and 1 <= int(name) <= len(self.keys):
            return int(name) - 1
        raise ReadError(f"No column is named {quote(name)}.", option, [label for label in self.labels if label][:20])

    def names(self, indexes: Sequence[int]) -> list[str]:
        """As an option can give them."""
        return [self.labels[index] or str(index + 1) for index in indexes[:20]]

    def mostly(self, index: int, test: Callable[[str], bool]) -> bool:
        cells = self.cells[index][:20]
        return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)


def _looked_at(header: Header) -> list[list[str]]:
    """The first rows, and for a column that is blank in those, its own first few."""
    rows = [cells for _, cells in header.body]
    places = set(range(min(len(rows), ROWS_LOOKED_AT)))
    for index in range(len(header.names)) if len(rows) > ROWS_LOOKED_AT else ():
        filled = (place for place, cells in enumerate(rows) if Columns.cell(cells, index))
        if (first := next(filled, 0)) >= ROWS_LOOKED_AT:
            places |= {first, *islice(filled, _LATE_ROWS)}
    return [rows[place] for place in sorted(places)]
