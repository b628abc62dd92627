"""Making a plant's measurements again from its stored samples, after a tag, a scale or a window has been mended."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from app.historian.report import RemakeReport
from app.historian.steady.detection import Detector
from app.historian.steady.intake import Tally
from app.historian.steady.status import SteadyStatus
from app.historian.transient.intervals import detector_for
from app.reading.errors import quote
from app.reading.series import DAY, EARLIEST, LATEST, from_datetime, microseconds
from app.service.change import definition_of, require_plant
from app.service.context import Service
from app.service.errors import ConflictError, InvalidError
from app.service.recording.mending import Made
from app.service.recording.recorder import Outcome, Recorder, Rehearsal
from app.service.recording.samples import SAMPLES_IN_TRANSACTION
from app.store import samples as store

Extent = tuple[str, int, int, int]
_LEFT = {
    "expired": "{:,} measurement(s) stay as they are, since their samples have expired. Import those again first.",
    "excluded": "The time of {:,} excluded measurement(s) stays unused. Give with_excluded to make those again too.",
}


def remake(
    service: Service,
    plant_id: str,
    actor: str,
    reason: str,
    span: tuple[datetime | None, datetime | None],
    *,
    with_excluded: bool = False,
    dry_run: bool = False,
) -> RemakeReport:
    """In several transactions, oldest first. If it is interrupted, it may be repeated."""
    start, end = (
        bound if time is None else from_datetime(time) for time, bound in zip(span, (EARLIEST, LATEST), strict=True)
    )
    if start >= end:
        raise InvalidError.at("end", "This is not after the start. Swap them, or leave one out.")
    with service.database.read() as connection:
        detector = detector_for(definition_of(require_plant(connection, plant_id)))
        extents = store.extents(connection, plant_id)
    stored = _Stored(detector, extents)
    left: Counter[str] = Counter()

    def is_wanted(made: Made) -> bool:
        is_excluded = made.row.exclusion_reason is not None and not with_excluded
        cause = "excluded" if is_excluded else None if stored.covers(made) else "expired"
        left.update([cause] if cause else [])
        return cause is None

    outcome = Outcome(Tally(), SteadyStatus())
    recorder = (Rehearsal if dry_run else Recorder)(service, plant_id, actor, outcome)
    for first, last in _slices(extents, detector.grid.window):
        if first < end and start < last:
            recorder.remake(max(first, start), min(last, end), is_wanted, reason)
    return RemakeReport(
        dry_run=dry_run,
        measurements=outcome.measurements,
        measurement_ids=outcome.measurement_ids,
        superseded_ids=outcome.superseded_ids,
        notes=[*(_LEFT[cause].format(n) for cause, n in left.items()), *(gap.note for gap in outcome.doubts.values())],
    )


class _Stored:
    """For which times each tag has samples."""

    def __init__(self, detector: Detector, extents: Sequence[Extent]) -> None:
        self._detector = detector
        self._blocks = {
            channel: np.array([extent[1:3] for extent in extents if extent[0] == channel.key]).reshape(-1, 2)
            - microseconds(channel.signal.delay)
            for channel in detector.channels
        }
        for channel in (
            channel for channel in detector.online if not len(self._blocks[channel]) and not channel.runs_with
        ):
            raise ConflictError(
                f"No samples of the tag {quote(channel.tag)} are stored. Import them, and then try again."
            )

    def covers(self, made: Made) -> bool:
        grid, point = self._detector.grid, made.point
        for channel, blocks in self._blocks.items():
            if np.isnan(point.value_of(channel)) or (channel.signal.lab and not channel.is_output):
                continue
            stands_for = max(grid.max_gap(channel), DAY * channel.may_be_silent) * (not channel.is_lab_result)
            latest_start = made.end if channel.is_lab_result else made.start + grid.window
            has_its_start = ((blocks[:, 0] <= latest_start) & (blocks[:, 1] + stands_for >= made.start)).any()
            if not has_its_start:
                return False
        return True


def _slices(extents: Sequence[Extent], window: int) -> Iterator[tuple[int, int]]:
    """From the earliest time, so that older measurements are counted as left."""
    start, count = EARLIEST, 0
    for _, first, _, samples in extents:
        if count > SAMPLES_IN_TRANSACTION and first > start:
            yield start, first
            start, count = first, 0
        count += samples
    yield start, max(extent[2] for extent in extents) + window
