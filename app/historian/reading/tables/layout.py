"""What each column holds: times, one tag's values, tag names, quality codes, or nothing of use."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from app.historian.reading import names
from app.historian.reading.cells.quality import code_of, is_quality_word
from app.historian.reading.errors import ReadError
from app.historian.reading.options import Convention, ReadOptions
from app.historian.reading.tables.columns import Columns
from app.historian.reading.tables.header import Header

_CONVENTION_OF: dict[str, Convention] = {
    "validity": "wincc",
    "iptrendqstatus": "ip21",
    "opcquality": "opc_da",
    "statuscode": "opc_ua",
    "good": "boolean",
    "isgood": "boolean",
}
_QUALITY_SUFFIX = re.compile(r"(.+?)[ ._:/-]+(?:opc ?quality|quality|qual|status|validity|q)")


@dataclass(frozen=True)
class QualitySource:
    column: int
    convention: Convention | None
    inverted: bool = False


@dataclass
class Block:
    """Columns of values with the times that go with them. Some exports give each tag a time column of its own."""

    time: list[int]  # none, one, or a date and a clock
    values: list[int]
    quality: dict[int, list[QualitySource]] = field(default_factory=dict)


@dataclass
class Layout:
    labels: list[str]
    blocks: list[Block]
    tag: int | None = None  # in a long table
    unit: int | None = None
    serial: int | None = None  # WinCC's Time_ms
    unused: list[str] = field(default_factory=list)
    unread_times: str | None = None


def find_layout(header: Header, options: ReadOptions, wanted: Collection[str]) -> Layout:
    columns = Columns(header, options, wanted)
    times = columns.times()
    for index in (index for time in times for index in time):
        if columns.words[index] in names.TAG_WORDS:  # the label of the header's row, not of the column
            columns.words[index] = ""
    tag, value = columns.long_form(times)
    if value is None:
        return Layout(
            columns.labels, _wide_blocks(columns, times), unread_times=None if times else columns.unread_times()
        )
    if not times:
        cause = columns.unread_times() or "No column holds times."
        raise ReadError(f"{cause} Each sample needs a time, such as 2025-03-14T08:00:00Z.")
    given = columns.given("quality_column")
    quality = given if given is not None else columns.find(names.QUALITY_WORDS)
    quality = None if options.quality == "none" else quality
    sources = [] if quality is None else [_quality_source(columns, quality)]
    if (doubt := columns.find(names.DOUBT_WORDS)) is not None:
        sources.append(QualitySource(doubt, None, inverted=True))
    block = Block(columns.best(times), [value], {value: sources})
    unit, serial = columns.find(names.UNIT_WORDS), columns.find(["timems"])
    used = {tag, value, unit, serial, *(source.column for source in sources), *(i for time in times for i in time)}
    unused = [label for index, label in enumerate(columns.labels) if label and index not in used]
    return Layout(columns.labels, [block], tag, unit, serial, unused)


def _quality_source(columns: Columns, index: int) -> QualitySource:
    convention = _CONVENTION_OF.get(columns.words[index])
    if convention is None and "tstamp" in columns.words:
        convention = "ignition"
    if convention is None and columns.words[index] == "quality" and {"datetime", "tagname"} <= set(columns.words):
        convention = "aveva"
    return QualitySource(index, convention)


def _wide_blocks(columns: Columns, times: list[list[int]]) -> list[Block]:
    timing = {index for time in times for index in time}
    rest = [index for index in range(len(columns.labels)) if index not in timing]
    quality: dict[int, list[QualitySource]] = {}
    judges = set()
    given = columns.given("quality_column")
    for index in rest:
        if index != given and not _may_hold_quality(columns, index):
            continue
        for judged in _judged_by(columns, index, [i for i in rest if i not in judges and i not in quality]):
            quality[judged] = [_quality_source(columns, index)]
            judges.add(index)
    values = [index for index in rest if index not in judges]
    filled = [index for index in values if columns.labels[index] or columns.cells[index]]
    runs: list[list[list[int]]] = []  # time columns that stand side by side spell the same time
    for time in [time for time in times if time == times[0] or _advances(columns, time)]:
        if runs and not any(max(runs[-1][-1]) < index < min(time) for index in filled):
            runs[-1].append(time)
        else:
            runs.append([time])
    blocks = [Block(columns.best(run), [], quality) for run in runs] or [Block([], [], quality)]
    times_lead = not filled or not times or times[0][0] < filled[0] or times[-1][0] < filled[-1]
    for index in values:
        before = [block for block in blocks if block.time and block.time[0] < index]
        after = [block for block in blocks if block not in before]
        (before[-1] if before and (times_lead or not after) else after[0]).values.append(index)
    return [block for block in blocks if block.values]


def _advances(columns: Columns, time: list[int]) -> bool:
    """A date that mostly stays the same, such as that of the last calibration, is not when samples were taken."""
    stamped = list(zip(*(columns.cells[index] for index in time), strict=False))
    return 2 * len(set(stamped)) > len(stamped)


def _may_hold_quality(columns: Columns, index: int) -> bool:
    """A product's quality or a plant's running status is an ordinary tag."""
    word, cells = columns.words[index], columns.cells[index]
    named = (word in names.QUALITY_WORDS and word != "q") or _QUALITY_SUFFIX.fullmatch(names.key(columns.labels[index]))
    if not named or not cells or columns.wanted[index] or columns.options.quality == "none":
        return False
    codes = {code_of(cell) for cell in cells if not is_quality_word(cell)}
    if word == "status" and codes and codes <= {0, 1} and columns.options.quality is None:
        return False
    coded = all(code is not None and (code in (0, 1, 2, 24, 64) or not 0 < code < 192) for code in codes)
    return coded or columns.mostly(index, is_quality_word)


def _judged_by(columns: Columns, index: int, unjudged: list[int]) -> list[int]:
    """The columns whose quality this column gives: the one that it names, or else those before it."""
    others = [i for i in unjudged if i != index]
    if index == columns.given("quality_column"):
        return others
    suffixed = _QUALITY_SUFFIX.fullmatch(names.key(columns.labels[index]))
    if suffixed and columns.words[index] not in names.QUALITY_WORDS:
        spellings = (suffixed[1], f"{suffixed[1]} value", f"{suffixed[1]}.value", f"{suffixed[1]}_value")
        return [i for i in others if names.key(names.split_unit(columns.labels[i])[0]) in spellings]
    return [i for i in others if i < index] or others
