"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from app.plant.limits import MAX_MAGNITUDE
from app.reading import beyond
from app.reading.cells import units
from app.reading.cells.suspects import BAD_STATE
from app.reading.errors import ReadError, quote
from app.reading.options import DecimalMark
from app.reading.series import Mask, Values

MAX_REASONS = 20
_NAMES: dict[str, DecimalMark] = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\2\d{3})*)(?:([.,])(\d*))?")
_WITH_UNIT = re.compile(r"([+-]?[\d.,][\d.,' ]*?(?:[eE][+-]?\d+)?) ?((?:[^\W\d]|[%°‰$€£])[^\s,;:]{0,14})")
_WITH_CURRENCY = re.compile(r"(-?)([$€£¥]) ?(.+)")
_NEGATIVE = re.compile(r"\(([^-+()]+)\)|([^-+()]+?) ?-")  # as accountants and SAP write it
_SWITCHES = {"true": 1.0, "false": 0.0}
_LONGEST = 400


@dataclass(frozen=True, slots=True)
class Spelling:
    value: float
    decimal: str | None = None  # the decimal mark that the spelling proves
    grouped: bool = False  # whether it has a point or comma between thousands
    only_grouped: str | None = None  # a mark that comes several times, with no other: thousands, or damage
    doubtful: str | None = None  # a mark that was read as decimal but could separate thousands
    unit: str | None = None


def spell(text: str, decimal: DecimalMark | None = None) -> Spelling | None:
    """The number in a cell, if it holds one."""
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    text = text.strip().removeprefix("'")
    if number := _bare(text, decimal):
        return number
    if match := _NEGATIVE.fullmatch(text):
        number = spell(match[1] or match[2], decimal)
        is_amount = number and (number.unit is None or number.unit in "$€£¥%") and re.search(r"\d", text)
        return replace(number, value=-number.value) if number and is_amount else None
    if (match := _WITH_CURRENCY.fullmatch(text)) and (number := _bare(match[1] + match[3], decimal)):
        return replace(number, unit=match[2])
    if text.lower() in _SWITCHES:
        return Spelling(_SWITCHES[text.lower()])
    if (match := _WITH_UNIT.fullmatch(text)) and (number := _bare(match[1], decimal)):
        return replace(number, unit=match[2])
    return None


def is_number(text: str) -> bool:
    number = spell(text)
    return number is not None and number.unit is None


def is_result(text: str) -> bool:
    """A number, or a result such as `<0.05`."""
    return is_number(match[2] if (match := beyond.SPELLING.fullmatch(text[:_LONGEST])) else text)


def typed(number: float) -> str:
    """A number that a workbook or JSON holds as a number, spelled so that it cannot be taken for thousands."""
    return typed_text(repr(number))


def typed_text(text: str) -> str:
    return f"{text}0" if _EITHER_WAY.fullmatch(text) else text


def _bare(text: str, decimal: DecimalMark | None) -> Spelling | None:
    if match := _EITHER_WAY.fullmatch(text):
        if decimal not in (None, _NAMES[match[1]]):
            return Spelling(float(text.replace(match[1], "")))
        return Spelling(float(text.replace(",", ".")), doubtful=None if decimal else match[1])
    if match := _PLAIN.fullmatch(text):
        return Spelling(float(text.replace(",", ".")), match[1] or match[2])
    if (match := _GROUPED.fullmatch(text)) and match[2] != match[3]:
        value = float(f"{match[1].replace(match[2], '')}.{match[4] or 0}")
        if match[3] or match[2] not in _OTHER:
            return Spelling(value, match[3], grouped=match[2] in _OTHER)
        return None if decimal == _NAMES[match[2]] else Spelling(value, grouped=True, only_grouped=match[2])
    return None


@dataclass
class NumberColumn:
    """Reads a column a block at a time, and gathers what it shows of its decimal mark."""

    decimal: DecimalMark | None
    proven: set[str] = field(default_factory=set)
    doubts: dict[str, tuple[int, str]] = field(default_factory=dict)  # mark -> first line and cell
    groupings: dict[str, tuple[int, str]] = field(default_factory=dict)  # likewise, of numbers like 9,987,125
    grouped: bool = False
    has_measures: bool = False  # fractions or bare numbers, which no label is
    has_small_integers: bool = False
    has_numbers: bool = False
    unit: str | None = None  # typed beside the first number
    suffixes: set[str] = field(default_factory=set)  # typed beside any
    suffixed_lines: "array[int]" = field(default_factory=lambda: array("i"))

    @property
    def holds_labels(self) -> bool:
        """Such as `1 INLET` and `2 OUTLET`."""
        return self.unit is not None and not self.has_measures and units.are_labels(self.suffixes)

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> tuple[Values, Mask]:
        """The values, NaN where there is no number, and which cells are not blank."""
        values = self._read_plain(cells)
        filled = np.ones(len(cells), dtype=bool)
        if values is None:
            filled = np.array([bool(cell) and not cell.isspace() for cell in cells], dtype=bool)
            values = np.full(len(cells), np.nan)
            values[filled] = [self._read_cell(cells[i], lines[i]) for i in np.flatnonzero(filled).tolist()]
        values[np.abs(values) > MAX_MAGNITUDE] = np.nan
        return values, filled

    def _read_plain(self, cells: Sequence[str]) -> Values | None:
        """The quick way, for a block of plain numbers that can teach nothing new."""
        joined = "\n".join(cells)
        if not self.has_numbers or "_" in joined:
            return None
        marks = {mark for mark in _NAMES if mark in joined}
        if not marks <= self.proven or any(self.decimal not in (None, _NAMES[mark]) for mark in marks):
            return None
        if len(marks) > 1 or len(self.proven) > 1:
            return None
        try:
            values = np.array(joined.replace(",", ".").split("\n") if "," in marks else cells, dtype=float)
        except ValueError:
            return None
        return values if len(values) == len(cells) else None

    def _read_cell(self, cell: str, line: int) -> float:
        if len(self.proven) == 1 and "." in self.proven and self.decimal != "comma" and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        number = spell(cell, self.decimal)
        if number is None:
            return self._read_beyond(cell, line)
        self.has_measures |= bool(number.decimal or number.doubtful or not number.unit)
        if number.unit and len(self.suffixes) < MAX_REASONS and not BAD_STATE.match(number.unit):
            self.suffixes.add(number.unit)
        if number.unit and units.is_multiplier(number.unit):
            return math.nan
        if not self.has_numbers:
            self.has_numbers, self.unit = True, number.unit
        if number.unit not in (None, self.unit):
            return math.nan
        if number.unit:
            self.suffixed_lines.append(line)
        if number.decimal:
            self.proven.add(number.decimal)
        elif number.only_grouped:
            self.groupings.setdefault(number.only_grouped, (line, cell.strip()))
        elif number.doubtful:
            self.doubts.setdefault(number.doubtful, (line, cell.strip()))
        elif 0 < abs(number.value) < 1000:
            self.has_small_integers = True
        self.grouped |= number.grouped
        return number.value

    def _read_beyond(self, cell: str, line: int) -> float:
        match = beyond.SPELLING.fullmatch(cell[:_LONGEST])
        end = self._read_cell(match[2], line) if match and spell(match[2]) else math.nan
        return (
            beyond.marked(end, beyond.ABOVE if match[1] else beyond.BELOW)
            if match and abs(end) <= MAX_MAGNITUDE
            else math.nan
        )


def count_reason(reasons: Counter[str], reason: str, count: int = 1) -> None:
    reason = reason.strip()[:60] or "empty"
    reasons[reason if reason in reasons or len(reasons) < MAX_REASONS else "other"] += count


def decimal_to_impose(columns: Sequence[NumberColumn], separator: str | None, place: str) -> DecimalMark | None:
    """Cells such as 1,234 were read as decimals. If they are thousands, the mark to read the file again with."""
    in_file = {mark for column in columns for mark in column.proven}
    for column in columns:
        for mark, (line, cell) in column.groupings.items():
            if in_file == {mark}:  # the number is damaged, as by a spreadsheet in another language
                return _NAMES[mark]
            if mark in column.proven:
                cause = f"{place} {line}: {quote(cell)} is damaged, unless its column has two decimal marks."
                raise ReadError(cause, "decimal", ["point", "comma"])
    in_file |= {_OTHER[mark] for column in columns for mark in column.groupings}
    grouped = any(column.grouped for column in columns)
    for column in columns:
        for mark, (line, cell) in column.doubts.items():
            other = _OTHER[mark]
            if column.proven == {mark} or in_file == {mark}:
                continue
            if in_file == {other} and (grouped or mark == separator):
                return _NAMES[other]
            # Semicolons go with either mark. Thousands would then show as 987 beside 1.012.
            customary = not column.has_small_integers if separator == ";" else mark == "."
            if in_file or not customary:
                small, large = cell.replace(",", "."), cell.replace(mark, "")
                cause = f"{place} {line}: {quote(cell)} can mean {small} or {large}, and the file does not show which."
                raise ReadError(cause, "decimal", ["point", "comma"])
    return None
