"""One column of values: kept as numbers while it is read, and screened once all of it is known."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from app.reading.cells import suspects
from app.reading.cells.numbers import NumberColumn, count_reason, spell
from app.reading.errors import quote
from app.reading.options import DecimalMark
from app.reading.series import Export, Mask, TagData


class ValueColumn:
    def __init__(self, index: int, label: str, decimal: DecimalMark | None) -> None:
        self.index, self.label = index, label
        self.numbers = NumberColumn(decimal)
        self.values = array("d")
        self.filled = array("b")
        self.reasons: defaultdict[int, Counter[str]] = defaultdict(Counter)  # by tag; a wide column has only tag 0

    def read(self, cells: Sequence[str], lines: Sequence[int], tags: Sequence[int], *, blank_is_bad: bool) -> None:
        values, filled = self.numbers.read(cells, lines)
        filled |= blank_is_bad
        for row in np.flatnonzero(np.isnan(values) & filled).tolist():
            count_reason(self.reasons[tags[row]], cells[row])
        self.values.frombytes(values.tobytes())
        self.filled.frombytes(filled.tobytes())

    @property
    def holds_text(self) -> bool:
        texts = [text for reasons in self.reasons.values() for text in reasons]
        are_faults = any(suspects.BAD_STATE.match(text) or spell(text) for text in texts)
        return self.numbers.holds_labels or (bool(texts) and not self.numbers.has_numbers and not are_faults)

    def screen(self, name: str, data: TagData, marks: Collection[float], export: Export) -> None:
        """Of one of its tags, mend or mark as bad the numbers that are not what they seem."""
        values, unit = data.series.values, self.numbers.unit
        # JSON and Parquet have null for no reading, so an odd number in them is more likely meant.
        found = suspects.range_marks(values, marks, guess=export.place != "Record")
        for mark, count in zip(*np.unique(values[found], return_counts=True), strict=True):
            count_reason(data.bad_reasons, f"out-of-range mark {mark:.12g}", int(count))
        values[found] = np.nan
        if unit is not None:
            suffixed = _among(data, self.numbers.suffixed_lines)
            if suffixed.any() and suspects.is_scaled_by_suffix(values, suffixed, unit, self.numbers.suffixes):
                count_reason(data.bad_reasons, f"scaled by {unit}", int(suffixed.sum()))
                values[suffixed] = np.nan
                data.unit = None if data.unit == unit else data.unit
        if self.index in export.percent_cells and (percent := _among(data, export.percent_cells[self.index])).any():
            as_shown = suspects.is_meant_as_shown(values, percent)
            values[percent] = np.round(100 * values[percent], 12) if as_shown else values[percent]
            reading = "75, like the numbers around it" if as_shown else "0.75"
            cells = f"{percent.sum():,} cell(s) of {quote(name)}"
            export.notes.append(f"{cells} are formatted as percentages. One that shows 75% is read as {reading}.")


def _among(data: TagData, lines: "array[int]") -> Mask:
    """Which good samples are on these lines."""
    found: Mask = np.isin(data.lines, np.frombuffer(lines, dtype=np.int32)) & ~np.isnan(data.series.values)
    return found
