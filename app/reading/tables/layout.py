"""What each column holds: times, one tag's values, tag names, quality codes, or nothing of use."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from app.reading import names
from app.reading.cells import elapsed
from app.reading.cells.numbers import is_number
from app.reading.cells.zone_names import StatedZone, stated_zone
from app.reading.errors import ReadError, quote
from app.reading.options import ReadOptions
from app.reading.tables import quality_columns, time_columns
from app.reading.tables.columns import Columns
from app.reading.tables.header import Header
from app.reading.tables.long_form import find_long_form
from app.reading.tables.quality_columns import QualitySource
from app.reading.tables.time_columns import Time


@dataclass
class Block:
    """Columns of values with the times that go with them. Some exports give each tag a time column of its own."""

    time: Time  # empty if there is none
    values: list[int]
    quality: dict[int, list[QualitySource]] = field(default_factory=dict)
    zone: StatedZone | None = None


@dataclass
class Layout:
    labels: list[str]
    blocks: list[Block] = field(default_factory=list)
    tags: list[int] = field(default_factory=list)  # in a long table, the columns that name a row's tag
    unit: int | None = None
    serial: int | None = None  # WinCC's Time_ms
    offsets: int | None = None  # from UTC
    elapsed: tuple[str, float] | None = None  # the start that the times count from, and their unit in seconds
    labelling: list[int] = field(default_factory=list)  # columns that may tell series apart
    unread_times: str | None = None
    counts_elapsed_time: bool = False
    notes: list[str] = field(default_factory=list)


def find_layout(header: Header, options: ReadOptions, wanted: Collection[str]) -> Layout:
    columns = Columns(header, options, wanted)
    layout = Layout(columns.labels)
    times = _find_times(columns, layout, options.start_time or header.details.start)
    for index in (index for time in times for index in time):
        if columns.words[index] in names.TAG_WORDS:  # the label of the header's row, not of the column
            columns.words[index] = ""
    _move_names_to_values(columns, times)
    runs = _side_by_side(columns, times)
    main = time_columns.sample_time(columns, runs[0]) if runs else []
    layout.offsets = time_columns.find_zone_column(columns, main) if len(runs) == 1 else None
    layout.tags, values = find_long_form(columns, times, main)
    if not times:
        layout.unread_times = time_columns.unread_times(columns)
        layout.counts_elapsed_time &= layout.unread_times is not None
    if not values:
        _lay_out_wide(layout, columns, runs)
    elif times:
        _lay_out_long(layout, columns, times, values)
    else:
        cause = layout.unread_times or "No column holds times."
        raise ReadError(f"{cause} Each sample needs a time, such as 2025-03-14T08:00:00Z.")
    for block in layout.blocks:
        stated = [stated_zone(columns.with_unit(index)) for index in block.time]
        block.zone = next(filter(None, stated), header.details.zone)
    _note_other_times(layout, columns, times)
    return layout


def _find_times(columns: Columns, layout: Layout, start: str | None) -> list[Time]:
    times = time_columns.find_times(columns)
    counting = None if times and not columns.options.time_column else time_columns.find_elapsed(columns)
    if counting is None:
        return times
    if start is None:
        layout.counts_elapsed_time = True
        return []
    unit = elapsed.seconds_in_unit(columns.with_unit(counting))
    layout.elapsed = (start, unit or 1.0)
    assumed = "" if unit or not columns.mostly(counting, is_number) else ", in seconds,"
    layout.notes.append(f"Column {quote(columns.labels[counting])} is taken as the time{assumed} since {start}.")
    return [[counting]]


def _move_names_to_values(columns: Columns, times: list[Time]) -> None:
    """PI DataLink's compressed data has a tag's name over its times, and nothing over its values."""
    for index in (time[0] for time in times if len(time) == 1 and time[0] + 1 < len(columns.labels)):
        is_tag = columns.words[index] and not set(names.parts(columns.labels[index])) & set(names.TIME_WORDS)
        if is_tag and not columns.labels[index + 1] and columns.mostly(index + 1, is_number):
            for row in (columns.labels, columns.words, columns.keys):
                row[index : index + 2] = "", row[index]


def _side_by_side(columns: Columns, times: list[Time]) -> list[list[Time]]:
    """The time columns, in groups that have no other column between them."""
    timing = {index for time in times for index in time}
    filled = [i for i, label in enumerate(columns.labels) if i not in timing and (label or columns.cells[i])]
    runs: list[list[Time]] = []
    for time in times:
        if runs and not any(max(runs[-1][-1]) < index < min(time) for index in filled):
            runs[-1].append(time)
        else:
            runs.append([time])
    return runs


def _lay_out_long(layout: Layout, columns: Columns, times: list[Time], values: list[int]) -> None:
    layout.unit, layout.serial = columns.find(names.UNIT_WORDS), columns.find(["timems"])
    if layout.unit in layout.tags:
        layout.unit = None
    used = {*layout.tags, *values, layout.serial, layout.offsets, *(index for time in times for index in time)}
    sources = quality_columns.of_long_table(columns, {*used, layout.unit})
    layout.blocks = [Block(time_columns.sample_time(columns, times), values, dict.fromkeys(values, sources))]
    used |= {source.column for source in sources}
    if any(source.convention == "aveva" for source in sources) and columns.options.quality in (None, "aveva"):
        layout.notes.append("AVEVA's Quality is 0 for uncertain values too. If this is its export, add OPCQuality.")
    layout.labelling = [index for index in range(len(columns.labels)) if index not in used]
    if unused := [columns.labels[i] for i in layout.labelling if columns.labels[i] and i != layout.unit]:
        layout.notes.append(f"Columns that were not used: {', '.join(map(quote, unused[:10]))}.")


def _lay_out_wide(layout: Layout, columns: Columns, runs: list[list[Time]]) -> None:
    timing = {index for run in runs for time in run for index in time}
    rest = [index for index in range(len(columns.labels)) if index not in timing and index != layout.offsets]
    quality = quality_columns.of_wide_table(columns, rest, layout.notes)
    judges = {source.column for sources in quality.values() for source in sources}
    values = [index for index in rest if index not in judges]
    filled = [index for index in values if columns.labels[index] or columns.cells[index]]
    times = [time_columns.sample_time(columns, run) for run in runs]
    owned = _share_out(times, values, filled)
    if len(times) > 1:
        main = time_columns.main_time(columns, times)
        times = [
            time
            for time, own in zip(times, owned, strict=True)
            if time == main
            or ((beside := [i for i in own if i in filled]) and time_columns.is_own_time(columns, time, main, beside))
        ]
        owned = _share_out(times, values, filled)
    layout.blocks = [Block(time, own, quality) for time, own in zip(times or [[]], owned, strict=True) if own]
    if len(layout.blocks) > 1:
        layout.notes.append(f"The file has {len(layout.blocks)} time columns. Each goes with the tags beside it.")
    elif times:
        layout.labelling = [index for index in filled if not _holds_fractions(columns, index)]


def _holds_fractions(columns: Columns, index: int) -> bool:
    return any(is_number(cell) and not cell.lstrip("-").isalnum() for cell in columns.cells[index])


def _share_out(times: Sequence[Time], values: Sequence[int], filled: Sequence[int]) -> list[list[int]]:
    """For each time column the values that follow it, or those before it where times come last."""
    if len(times) < 2:
        return [list(values)]
    times_lead = not filled or times[0][0] < filled[0] or times[-1][0] < filled[-1]
    owned: list[list[int]] = [[] for _ in times]
    for index in values:
        before = sum(time[0] < index for time in times)
        owned[max(before - 1, 0) if times_lead else min(before, len(times) - 1)].append(index)
    return owned


def _note_other_times(layout: Layout, columns: Columns, times: list[Time]) -> None:
    used = [block.time for block in layout.blocks]
    if others := columns.names([time[0] for time in times if time not in used]):
        listed = ", ".join(map(quote, others[:10]))
        layout.notes.append(f"Other times were not used: {listed}. If one is the samples' own, set time_column.")
