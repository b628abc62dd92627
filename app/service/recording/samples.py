"""Taking in a historian's data: read all of it, then store it and find its steady states."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from app.historian.advice.preview import advise
from app.historian.report import IntakeReport
from app.historian.steady.channels import channels, check_distinct, match_tags, wanted_keys
from app.historian.steady.grid import Grid
from app.historian.steady.intake import Tally, account_for_tags, gather, slices
from app.historian.steady.points import OperatingPoint
from app.historian.steady.rows import Rows, holds_rows, read_rows
from app.historian.steady.status import SteadyStatus
from app.historian.transient.rows import rows_with_paths
from app.plant.errors import Problem
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.files import read_export
from app.reading.options import Kind, ReadOptions
from app.reading.series import DAY, EARLIEST, Series, from_datetime
from app.reading.summary import how_read
from app.service.change import changing, definition_of, now, require_plant
from app.service.context import Service
from app.service.errors import InvalidError, TooLargeError
from app.service.recording.recorder import Outcome, Recorder, Rehearsal, delete_expired
from app.store import samples as store

# A large file is stored in several transactions, oldest first, so that other writers get their turn.
SAMPLES_IN_TRANSACTION = 250_000


def add(
    service: Service,
    plant_id: str,
    source: IO[bytes],
    options: ReadOptions,
    actor: str,
    *,
    kind: Kind = "auto",
    dry_run: bool = False,
    with_advice: bool = False,
    replace: bool = False,
) -> IntakeReport:
    """Nothing is stored unless the whole file can be read. What was stored before is never stored again."""
    with service.database.read() as connection:
        record = require_plant(connection, plant_id)
    definition = definition_of(record)
    plant, tally = channels(definition), Tally()
    options = options.model_copy(update={"time_zone": options.time_zone or definition.steady_state.time_zone})
    with _refusing():
        check_distinct(plant)
        export = read_export(source, options, wanted_keys(plant))
        matches = match_tags(plant, export.tags)
        is_rows = holds_rows(export, plant, matches, Grid.of(definition.steady_state).window, kind)
        rows = read_rows(export, plant, matches) if is_rows else None
    tags = account_for_tags(export, plant, matches, tally)

    outcome = Outcome(tally, SteadyStatus.model_validate(record.steady_state or {}))
    recorder = (Rehearsal if dry_run else Recorder)(service, plant_id, actor, outcome, replace=replace)
    latest = from_datetime(now()) + DAY
    advice = None
    if rows is not None:
        points = rows_with_paths(definition, _timely_rows(rows, export.place, latest, tally))
        recorder.add_rows(points, has_clocks=export.timed and not export.dates_only)
    else:
        samples: dict[str, Series] = {}
        gather(export, matches, tally, samples)
        for key, series in samples.items():
            samples[key] = series.between(EARLIEST, latest)
            tally.add("future", len(series) - len(samples[key]), quote(matches[key][0]))
        for start, end in slices(samples, SAMPLES_IN_TRANSACTION):
            recorder.add_samples(samples, start, end)
        export.notes += [gap.note for gap in outcome.doubts.values()]
        advice = advise(definition, samples) if with_advice else None
    return IntakeReport(
        dry_run=dry_run,
        kind="rows" if is_rows else "samples",
        read=how_read(export),
        tags=tags,
        missing_tags=list(dict.fromkeys(channel.tag for channel in plant if channel.key not in matches)),
        stored=outcome.stored,
        skipped=tally.report(),
        measurements=outcome.measurements,
        measurement_ids=outcome.measurement_ids,
        superseded_ids=outcome.superseded_ids,
        steady_state=outcome.status,
        advice=advice,
    )


def steady_state(service: Service, plant_id: str) -> SteadyStatus:
    with service.database.read() as connection:
        return SteadyStatus.model_validate(require_plant(connection, plant_id, even_archived=True).steady_state or {})


def sweep(service: Service) -> None:
    """Delete the expired samples of plants that have stopped sending. The others lose theirs as new ones arrive."""
    with service.database.read() as connection:
        arrivals = store.oldest_arrivals(connection)
    for plant_id, oldest in arrivals.items():
        with service.database.read() as connection:
            definition = definition_of(require_plant(connection, plant_id, even_archived=True))
        if (now() - oldest).total_seconds() > definition.steady_state.retention:
            with changing(service, plant_id, "service", even_archived=True) as change:
                delete_expired(change)


def _timely_rows(rows: Rows, place: str, latest: int, tally: Tally) -> Sequence[OperatingPoint]:
    for line in rows.incomplete:
        tally.add("incomplete_row", 1, f"{place.lower()} {line}")
    points = [point for point in rows.points if point.time is None or point.time < latest]
    tally.add("future", len(rows.points) - len(points))
    return points


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except PastLimitError as error:
        raise TooLargeError(str(error)) from None
    except ReadError as error:
        problems = [Problem(error.option or "body", str(error))]
        raise InvalidError(str(error), problems, **({"choices": error.choices} if error.choices else {})) from None
