"""Several series in one tag, told by times that come again with other values."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.reading import names
from app.reading.errors import ReadError, quote
from app.reading.limits import MAX_TAGS
from app.reading.options import ReadOptions
from app.reading.series import Export, Indexes, TagData, Times, Values
from app.reading.tables.layout import Layout
from app.reading.tables.long_form import NO_TAG_COLUMN, RESULT_WORDS

# A column tells series apart if it differs in nearly all clashes, and they are no rare accident.
_SHARE_EXPLAINED = 0.9
_SHARE_OF_ROWS = 0.1
_SHARE_OF_LABEL = 0.4
_FEWEST_CLASHES_OF_LABEL = 3
_PARTS_OF_TIMES = frozenset(("ms", "msec", "millitm", "millisecond", "milliseconds", "sec", "second", "seconds"))


class RepeatWatch:
    """Keeps the columns that may name series, and looks at each tag for a sign that one of them does."""

    def __init__(self, layout: Layout, export: Export, options: ReadOptions) -> None:
        self._layout, self._export = layout, export
        watched = [] if options.tag_column == NO_TAG_COLUMN else layout.labelling
        self._columns = {i: _LabelColumn() for i in watched if names.word(layout.labels[i]) not in _PARTS_OF_TIMES}
        self._has_noted = False

    def read(self, cells: Sequence[Sequence[str]]) -> None:
        for index, column in self._columns.items():
            column.read(cells[index])

    def check(self, name: str, data: TagData, rows: slice | Indexes, own_column: int) -> None:
        """`rows` are the tag's among all that were read."""
        export = self._export
        clashes = _find_clashes(data.series.times, data.series.values)
        if not len(clashes) or export.merged_series:
            return
        kept = {index: column.rows for index, column in self._columns.items() if index != own_column}
        telling = _telling_columns({i: labels[rows] for i, labels in kept.items() if labels is not None}, clashes)
        first, second = sorted(int(data.lines[side[0]]) for side in (clashes.first, clashes.second))
        seen = f"{export.place}s {first} and {second} give {quote(name)} two values for one time"
        if telling and not self._may_be_runs():
            choices = [",".join(map(self._label, sorted([*self._layout.tags, *group]))) for group in telling[:10]]
            by = " and ".join(quote(self._label(index)) for index in telling[0])
            cause = f"{seen}. They differ in {by}, so it seems to hold several series."
            export.merged_series = ReadError(cause, "tag_column", [*choices, *[NO_TAG_COLUMN] * export.wide])
        elif not self._has_noted and not export.dates_only:
            self._has_noted = True
            export.notes.append(f"{seen}, which happens {len(clashes):,} time(s). As samples, the first is kept.")

    def _may_be_runs(self) -> bool:
        """A table of trials may have several a day, told apart by their shift."""
        has_result = any(names.word(label) in RESULT_WORDS for label in self._layout.labels)
        return (
            self._export.dates_only and self._export.wide and len(self._layout.blocks[0].values) > 2 and not has_result
        )

    def _label(self, index: int) -> str:
        label = self._layout.labels[index]
        return label if label and "," not in label else str(index + 1)


class _LabelColumn:
    """Remembers which label each row has, unless there are too many for them to be names of series."""

    def __init__(self) -> None:
        self._ids: dict[str, int] = {"": 0}
        self._rows: array[int] | None = array("H")

    def read(self, cells: Sequence[str]) -> None:
        if self._rows is None:
            return
        for cell in set(cells).difference(self._ids):
            self._ids[cell] = self._ids.setdefault(cell.strip(), len(self._ids))
        if len(self._ids) > MAX_TAGS:
            self._rows, self._ids = None, {}
        else:
            self._rows.extend(map(self._ids.__getitem__, cells))

    @property
    def rows(self) -> Indexes | None:
        """0 where the cell is blank."""
        return None if self._rows is None else np.frombuffer(self._rows, dtype=np.uint16)


@dataclass(frozen=True)
class _Clashes:
    """Pairs of rows of one tag and time, with different values."""

    first: Indexes
    second: Indexes

    def __len__(self) -> int:
        return len(self.first)


def _find_clashes(times: Times, values: Values) -> _Clashes:
    steps_back, steps_on = times[1:] < times[:-1], times[1:] > times[:-1]
    if steps_on.all() or steps_back.all():
        return _Clashes(np.empty(0, dtype=int), np.empty(0, dtype=int))
    good = np.flatnonzero(~np.isnan(values))
    order = good[np.argsort(times[good], kind="stable")]
    first, second = order[:-1], order[1:]
    clash = (times[first] == times[second]) & (values[first] != values[second])
    return _Clashes(first[clash], second[clash])


def _share_explained(labels: Indexes, clashes: _Clashes) -> float:
    """In how many clashes the labels differ, if they look like names of series. Otherwise 0."""
    first, second = labels[clashes.first], labels[clashes.second]
    apart = (first != second) & (first > 0) & (second > 0)
    counts = np.bincount(labels)
    # A row's number or a sample's id differs too, but does not come again.
    recurs = 2 * np.count_nonzero(counts) <= len(labels) or len(labels) < 4
    clashing = np.bincount(np.concatenate([first[apart], second[apart]]), minlength=len(counts))
    is_common = apart.sum() >= _SHARE_OF_ROWS * len(labels)
    is_rule_for_label = np.any((clashing >= _FEWEST_CLASHES_OF_LABEL) & (clashing >= _SHARE_OF_LABEL * counts))
    return float(apart.mean()) if recurs and (is_common or is_rule_for_label) else 0.0


def _telling_columns(labels: dict[int, Indexes], clashes: _Clashes) -> list[list[int]]:
    """Each column that tells the clashing rows apart, or else the few that do so together."""
    shares = {index: _share_explained(rows, clashes) for index, rows in labels.items()}
    if alone := [[index] for index, share in shares.items() if share >= _SHARE_EXPLAINED]:
        return alone
    some = sorted(sorted((index for index in shares if shares[index]), key=shares.__getitem__)[-3:])
    apart = [labels[index][clashes.first] != labels[index][clashes.second] for index in some]
    return [some] if some and np.all(np.any(apart, axis=0)) else []
