"""How a file was read, for a person to check."""

from datetime import datetime

import numpy as np
from pydantic import BaseModel, ConfigDict

from app.reading.beyond import are_beyond
from app.reading.series import Export, TagData, to_datetime


class Report(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class TagSummary(Report):
    good: int
    bad: int
    """Samples with bad or uncertain quality, or with text in place of a number. A blank cell is no sample."""
    beyond: int = 0
    """Of the bad ones, results such as `>2.0`. Those that show on which side of its limit an output is are used."""
    min: float | None
    max: float | None
    first: str | None
    """The earliest sample's time, in ISO 8601. It has no offset if the zone is not known."""
    last: str | None
    unit: str | None = None
    variables: list[str] = []
    """The plant's variables that this tag feeds."""
    bad_reasons: dict[str, int] = {}


class HowRead(Report):
    format: str
    details: dict[str, str]
    """What was found of the encoding, separator, header row and so on, under the names of the options."""
    notes: list[str]


def how_read(export: Export) -> HowRead:
    return HowRead(format=export.format, details=export.details, notes=export.notes)


def summarise(export: Export) -> dict[str, TagSummary]:
    return {name: _summarise_tag(data, export) for name, data in export.tags.items()}


def _summarise_tag(data: TagData, export: Export) -> TagSummary:
    times, values = data.series.times, data.series.values
    good = values[~np.isnan(values)]
    zoned = export.missing_zone is None and not export.dates_only
    span: list[datetime] = []
    if export.timed and len(times):
        span = [to_datetime(int(time), zoned=zoned) for time in (times.min(), times.max())]
    return TagSummary(
        good=len(good),
        bad=len(values) - len(good),
        beyond=int(are_beyond(values).sum()),
        min=float(good.min()) if len(good) else None,
        max=float(good.max()) if len(good) else None,
        first=span[0].isoformat() if span else None,
        last=span[1].isoformat() if span else None,
        unit=data.unit or None,
        bad_reasons=dict(data.bad_reasons.most_common()),
    )
