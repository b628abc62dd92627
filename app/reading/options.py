"""What a user can say about a file that the file does not say itself."""

from typing import Annotated, Literal

from pydantic import Field

from app.plant.fields import Label, Section
from app.plant.signals import ZoneName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Convention = Literal[
    "opc_da", "opc_ua", "ip21", "ignition", "ignition_sql", "wincc", "aveva", "confidence", "boolean", "none"
]
RepeatedHour = Literal["first", "second", "skip"]
Kind = Literal["auto", "samples", "rows"]


class ReadOptions(Section):
    """None is needed for a file that can be read in only one way."""

    time_zone: ZoneName | None = None
    """The zone of times that name none: Europe/Berlin, UTC or +01:00."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2025."""
    repeated_hour: RepeatedHour | None = None
    """Which pass of the hour that repeats when clocks go back is meant, where the order of rows does not show it."""
    decimal: DecimalMark | None = None
    """The decimal mark, for numbers such as 1,234."""
    quality: Convention | None = None
    """Whose quality codes these are, or `none` if the column that looks like them is something else."""
    encoding: Label | None = None
    """The text's encoding, such as cp1251 or shift_jis."""
    separator: Label | None = None
    """One character, `tab`, or `spaces` for aligned columns."""
    sheet: Label | None = None
    """The workbook's sheet."""
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """The number of the line that names the columns."""
    time_column: Label | None = None
    """The column of times, by name or number, or `each` if every time column goes with the tags beside it."""
    start_time: Label | None = None
    """When the recording began, if its times count from that: 2025-03-14T08:00:00Z."""
    tag_column: Label | None = None
    """In a file with one sample a row, the column of tag names: several with commas between, or `none`."""
    value_column: Label | None = None
    """In a file with one sample a row, the column of values."""
    quality_column: Label | None = None
    """The column of quality codes."""
    tag: Label | None = None
    """The tag of a file that holds one and does not name it."""
