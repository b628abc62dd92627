"""Tables with one sample a row: which columns name the tags, and which hold the values."""

from collections.abc import Sequence

from app.reading import names
from app.reading.cells.numbers import is_result
from app.reading.cells.quality import is_flags, is_quality_word
from app.reading.errors import ReadError, quote
from app.reading.tables.columns import Columns
from app.reading.tables.time_columns import Time

NO_TAG_COLUMN = "none"
"""As `tag_column`: the rows are one series, whatever their labels say."""
RESULT_WORDS = ("result", "resultvalue", "ergebnis")
_REMARK_WORDS = ("comment", "comments", "note", "notes", "remark", "remarks", "annotation", "flags")


def find_long_form(columns: Columns, times: Sequence[Time], main: Time) -> tuple[list[int], list[int]]:
    """The columns that name a row's tag, and those of its values. Both are empty for a wide table."""
    timing = {index for time in times for index in time}
    rest = [i for i, cells in enumerate(columns.cells) if cells and i not in timing]
    numeric = [i for i in rest if columns.mostly(i, is_result) and columns.words[i] not in names.QUALITY_WORDS]
    not_values = (*names.QUALITY_WORDS, *names.UNIT_WORDS, *_REMARK_WORDS, "")
    unseen = [i for i, cells in enumerate(columns.cells) if not cells and columns.words[i] not in not_values]
    tags, value = _given_tags(columns), columns.given("value_column")
    is_given = bool(tags)
    if value is None:
        value = columns.find(names.VALUE_WORDS)
        if value is not None and columns.wanted[value] and not tags and columns.find(names.SURE_TAG_WORDS) is None:
            value = None
    if not tags and columns.options.tag_column != NO_TAG_COLUMN:
        tags = _guess_tags(columns, main, rest, numeric, value)
    if not tags:
        alone = value is not None and (columns.options.value_column or all(i == value for i in numeric + unseen))
        return [], [value] if value is not None and alone and times else []
    if value is None:
        value = columns.find(RESULT_WORDS)
    if value is not None:
        return tags, [value]
    numeric = [i for i in numeric if i not in tags]
    if len(numeric) != 1 and not (is_given and numeric):
        cause = f"Column {quote(columns.labels[tags[0]])} names tags, but it is not clear which holds their values."
        raise ReadError(cause, "value_column", columns.names(numeric))
    return tags, sorted(numeric + unseen * (is_given and len(numeric) > 1))


def _given_tags(columns: Columns) -> list[int]:
    given = columns.options.tag_column
    if given is None or (given == NO_TAG_COLUMN and not columns.has(given)):
        return []
    return [columns.named(name, "tag_column") for name in ([given] if columns.has(given) else given.split(","))]


def _guess_tags(columns: Columns, main: Time, rest: list[int], numeric: list[int], value: int | None) -> list[int]:
    repeats = _repeats_times(columns, main)
    if value is None and not repeats:
        return []
    tag = columns.keys.index("_field") if columns.has("_field") else columns.find(names.TAG_WORDS)  # InfluxDB's
    if tag is None and (value is not None or len(numeric) == 1):
        texts = [i for i in rest if i != value and _holds_names(columns, i)]
        if columns.options.tag and not repeats:
            return []
        if len(texts) > 1:
            raise ReadError("Several columns could hold the tags.", "tag_column", columns.names(texts))
        return texts
    if tag is not None and columns.words[tag] in ("id", "name") and columns.options.value_column is None:
        # A table of runs may have an id, and a variable called V, beside its other variables.
        has_others = any(i not in (tag, value) for i in numeric)
        if has_others and not repeats and columns.words[value or 0] != "value":
            return []
    return [] if tag is None else [tag]


def _holds_names(columns: Columns, index: int) -> bool:
    if columns.words[index] in (*names.QUALITY_WORDS, *names.UNIT_WORDS, *_REMARK_WORDS) or columns.wanted[index]:
        return False
    full = len(columns.cells[index]) >= max(len(columns.rows) - 1, 1)
    return full and not any(columns.mostly(index, test) for test in (is_result, is_quality_word, is_flags))


def _repeats_times(columns: Columns, time: Time) -> bool:
    """Whether rows look like several tags' samples: a column of names, or few columns and the same times again."""
    if not time or any(columns.wanted):
        return False
    if any(word in names.SURE_TAG_WORDS for word in columns.words):
        return True
    stamped = [tuple(row[i] for i in time) for row in columns.rows if len(row) > max(time)]
    return len(columns.labels) - len(time) <= 3 and 3 * len(set(stamped)) <= 2 * len(stamped)
