"""Numbers that are not what they seem, told by the other values of their tag."""

import math
import re
from collections.abc import Collection, Sequence

import numpy as np

from app.reading.cells import units
from app.reading.series import Mask, Values

BAD_STATE = re.compile(
    r"[#\[-]|.*\b(bad|fail\w*|error|timeout|configure|shutdown|off|no data|n/?a|nan|null|created)\b", re.IGNORECASE
)
"""Text that a historian writes in place of a value."""

# Instruments write 9.9e37, or the largest float, for an overload.
_OVERLOAD = 1e36
_NINES = [10.0**digits - less for digits in range(3, 13) for less in (1, 0.1, 0.01, 0.001)]
_ENDS_OF_INTEGERS = [32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0, 3276.7, 3276.8]
_USUAL_MARKS = np.array([*_NINES, *_ENDS_OF_INTEGERS, 999.25, 8888.0, 88888.0]).round(3)
_SPREADS_APART = 3.0
# Values with and without a suffix are on one scale if their sizes differ by less than these factors.
_SAME_SCALE = 30.0
_SAME_SCALE_IF_MULTIPLIER = 1.5


def range_marks(values: Values, declared: Collection[float], *, guess: bool) -> Mask:
    """Values that stand for no reading: those declared and, with `guess`, usual ones that lie far from the rest."""
    sizes = np.abs(values)
    marks = (sizes >= _OVERLOAD) | np.isin(values, list(declared))
    large = np.flatnonzero(sizes >= _USUAL_MARKS.min()) if guess else np.empty(0, dtype=int)
    usual = large[np.isin(sizes[large], _USUAL_MARKS) & (values[large] != 999)]
    if not len(usual):
        return marks
    others = ~marks & ~np.isnan(values)
    others[usual] = False
    if others.sum() < 2:
        return marks
    lowest, highest = values[others].min(), values[others].max()
    distances = np.maximum(values[usual] - highest, lowest - values[usual])
    marks[usual] |= distances > max(_SPREADS_APART * (highest - lowest), abs(lowest), abs(highest))
    return marks


def shared_marks(columns: Sequence[Values]) -> set[float]:
    """Usual marks that are known by their company, even in a column whose true values come near them.

    That is one which stands out in any column, fills two cells of a row, or is negative and comes twice.
    """
    table, marks = np.column_stack(columns), set()
    for mark in np.unique(table[np.isin(np.abs(table), _USUAL_MARKS) & (table != 999)]).tolist():
        cells = table == mark
        stands_out = any(range_marks(column, (), guess=True)[column == mark].any() for column in columns)
        if stands_out or (cells.sum(axis=1) > 1).any() or (mark < 0 and cells.sum() > 1):
            marks.add(mark)
    return marks


def is_scaled_by_suffix(values: Values, suffixed: Mask, unit: str, all_suffixes: Collection[str]) -> bool:
    """Whether the values that were written with `unit` are on another scale than the rest."""
    multiplies = units.may_be_multiplier(unit)
    if multiplies and sum(map(units.may_be_multiplier, all_suffixes)) > 1:
        return True
    factor = _factor_between(values[suffixed], values[~suffixed])
    return factor is not None and abs(math.log(factor)) > math.log(
        _SAME_SCALE_IF_MULTIPLIER if multiplies else _SAME_SCALE
    )


def is_meant_as_shown(values: Values, percent: Mask) -> bool:
    """Whether a workbook's cells that hold 0.75 and show 75% stand among others that hold numbers like 75."""
    factor = _factor_between(values[percent], values[~percent])
    return factor is not None and factor > 10


def _factor_between(some: Values, others: Values) -> float | None:
    sizes = [np.abs(group[np.abs(group) > 0]) for group in (some, others)]
    return float(np.median(sizes[1]) / np.median(sizes[0])) if all(map(len, sizes)) else None
