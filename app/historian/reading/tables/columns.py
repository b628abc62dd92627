"""Tells columns of times, tag names and values by their headers and first cells."""

import re
from collections.abc import Callable, Collection, Iterable

from app.historian.reading import names
from app.historian.reading.cells import stamps
from app.historian.reading.cells.numbers import is_number
from app.historian.reading.cells.quality import is_quality_word
from app.historian.reading.errors import PastLimitError, ReadError, quote
from app.historian.reading.limits import MAX_TAGS
from app.historian.reading.options import ReadOptions
from app.historian.reading.tables.header import Header


class Columns:
    """A table's header and first rows, and what they suggest."""

    def __init__(self, header: Header, options: ReadOptions, wanted: Collection[str]) -> None:
        self.options = options
        self.labels = header.names
        if len(self.labels) > MAX_TAGS:
            raise PastLimitError(f"The file has more than the limit of {MAX_TAGS} columns. Export fewer tags.")
        self.words = [names.word(label) for label in self.labels]
        self.wanted = [
            names.key(label) in wanted or names.key(names.split_unit(label)[0]) in wanted for label in self.labels
        ]
        self.rows = [cells for _, cells in header.body if not cells[0].startswith("$RT_")]
        self.cells = [
            [cell for row in self.rows if index < len(row) and (cell := row[index].strip())]
            for index in range(len(self.labels))
        ]

    def find(self, words: Iterable[str]) -> int | None:
        return next((self.words.index(word) for word in words if word in self.words), None)

    def given(self, option: str) -> int | None:
        name = getattr(self.options, option)
        if name is None:
            return None
        keys = [names.key(label) for label in self.labels]
        if names.key(name) in keys:
            return keys.index(names.key(name))
        if name.isascii() and name.isdigit() and 1 <= int(name) <= len(keys):
            return int(name) - 1
        raise ReadError(f"No column is named {quote(name)}.", option, [label for label in self.labels if label][:20])

    def mostly(self, index: int, test: Callable[[str], bool]) -> bool:
        cells = self.cells[index][:20]
        return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)

    def times(self) -> list[list[int]]:
        """Every time column, with its clock if that has a column of its own."""
        everything = range(len(self.labels))
        given = self.given("time_column")
        found = [i for i in everything if self.mostly(i, stamps.is_stamp)]
        # Beside a column of dates, T is a temperature.
        counted = [i for i in everything if not (found and self.words[i] in ("t", "ts")) and self._counts_time(i)]
        found = sorted({*found, *counted})
        if not found and self.labels and not self.labels[0] and self._rises_as_times(0):
            found = [0]
        if given is not None:
            found = [given]
        times = []
        for index in found:
            has_clock = any(stamps.split(cell)[1].strip("0:") for cell in self.cells[index])
            beside = [i for i in (index + 1, index - 1, *everything) if i in everything and not has_clock]
            clock = next((i for i in beside if self.mostly(i, stamps.is_clock)), None)
            times.append([index] if clock is None else [index, clock])
        return times

    def unread_times(self) -> str | None:
        """Tells of a column that seems meant as times, in a file where none were found."""
        for label, word, cells, wanted in zip(self.labels, self.words, self.cells, self.wanted, strict=True):
            named = word in names.TIME_WORDS and word not in ("t", "ts")
            if cells and not wanted and (named or re.search(r"\d:\d\d", cells[0])):
                return f"Column {quote(label)} starts with {quote(cells[0])}, which is not a date and time."
        return None

    def _counts_time(self, index: int) -> bool:
        named = self.words[index] in names.TIME_WORDS and not self.wanted[index]
        return named and self.mostly(index, _is_time) and _is_time(self.cells[index][0])

    def _rises_as_times(self, index: int) -> bool:
        counts = [count for cell in self.cells[index] if (count := stamps.read_count(cell))]
        return self.mostly(index, stamps.is_count) and counts in (sorted(counts), sorted(counts, reverse=True))

    def best(self, times: list[list[int]]) -> list[int]:
        """Of several spellings of the time, the one that says its zone and has a clock; otherwise the first."""

        def merit(time: list[int]) -> tuple[bool, bool]:
            cell = " ".join(self.cells[index][0] for index in time if self.cells[index])
            _, offset = stamps.read_count(cell) or stamps.read_clock(stamps.split(cell)[1]) or (0, stamps.NO_ZONE)
            return offset > stamps.NAMED_ZONE or says_utc(self.labels[time[0]]), ":" in cell

        return max(times, key=merit, default=[])

    def long_form(self, times: list[list[int]]) -> tuple[int | None, int | None]:
        """The columns of tag names and of values, if the table has one sample a row."""
        tag, value = self.given("tag_column"), self.given("value_column")
        timing = {index for time in times for index in time}
        rest = [i for i, cells in enumerate(self.cells) if cells and i not in timing]
        numeric = [i for i in rest if self.mostly(i, is_number) and self.words[i] not in names.QUALITY_WORDS]
        if value is None:
            value = self.find(names.VALUE_WORDS)
            if value is not None and self.wanted[value] and tag is None and self.find(names.SURE_TAG_WORDS) is None:
                value = None
        if tag is None and (value is not None or self._repeats_times(times)):
            tag = self.find(names.TAG_WORDS)
            texts = [i for i in rest if i != value and self._holds_names(i)]
            if tag is None and texts and (value is not None or len(numeric) == 1):
                if len(texts) > 1:
                    raise ReadError("Several columns could hold the tags.", "tag_column", self._names(texts))
                tag = texts[0]
            if tag is not None and self.words[tag] in ("id", "name") and self.options.value_column is None:
                # A table of runs may have an id, and a variable called V, beside its other variables.
                others = [i for i in numeric if i not in (tag, value)]
                tag = None if others and not self._repeats_times(times) and self.words[value or 0] != "value" else tag
        if tag is None:
            alone = value is not None and (self.options.value_column or all(i == value for i in numeric))
            return None, value if alone and times else None
        if value is None:
            numeric = [i for i in numeric if i != tag]
            if len(numeric) != 1:
                cause = f"Column {quote(self.labels[tag])} names tags, but it is not clear which holds their values."
                raise ReadError(cause, "value_column", self._names(numeric))
            value = numeric[0]
        return tag, value

    def _names(self, indexes: list[int]) -> list[str]:
        return [self.labels[index] or str(index + 1) for index in indexes[:20]]

    def _holds_names(self, index: int) -> bool:
        if self.words[index] in (*names.QUALITY_WORDS, *names.UNIT_WORDS) or self.wanted[index]:
            return False
        full = len(self.cells[index]) >= len(self.rows) - 1
        return full and not self.mostly(index, is_number) and not self.mostly(index, is_quality_word)

    def _repeats_times(self, times: list[list[int]]) -> bool:
        """Whether rows look like several tags' samples: a column of names, or few columns and the same times again."""
        if not times:
            return False
        if any(word in names.SURE_TAG_WORDS for word in self.words) and sum(self.wanted) == 0:
            return True
        stamped = [tuple(row[i] for i in times[0]) for row in self.rows if len(row) > max(times[0])]
        return (
            len(self.labels) - len(times[0]) <= 3
            and sum(self.wanted) == 0
            and 3 * len(set(stamped)) <= 2 * len(stamped)
        )


def _is_time(cell: str) -> bool:
    return stamps.is_count(cell) or stamps.is_stamp(cell)


def says_utc(label: str) -> bool:
    """Whether a header such as `Time (UTC)` gives the zone of its column."""
    return (
        re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-])", re.sub(r"(?<=[a-z])UTC", " utc", label).lower()) is not None
    )
