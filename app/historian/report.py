"""What became of some data that was sent."""

from typing import Literal

from app.historian.advice.preview import Advice
from app.historian.steady.intake import Skipped
from app.historian.steady.status import SteadyStatus
from app.reading.summary import HowRead, Report, TagSummary


class IntakeReport(Report):
    dry_run: bool
    """If true, nothing was stored, and the counts say what would be."""
    kind: Literal["samples", "rows"]
    read: HowRead
    tags: dict[str, TagSummary]
    missing_tags: list[str]
    """Tags that the definition names and the data does not."""
    stored: int
    """New samples. Bad ones are stored too, to mark where a tag cannot be trusted."""
    skipped: list[Skipped]
    measurements: int
    measurement_ids: list[int]
    superseded_ids: list[int]
    """The measurements that rested on data which this has corrected."""
    steady_state: SteadyStatus
    advice: Advice | None = None
    """With `advise`, for raw samples: settings that suit them, their trends, and the steady periods in them."""


class RemakeReport(Report):
    dry_run: bool
    measurements: int
    measurement_ids: list[int]
    superseded_ids: list[int]
    """Those that came out as they were are not among them."""
    notes: list[str]
