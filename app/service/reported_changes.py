"""A person says that the plant or an instrument changed, so that the optimiser need not find it out."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from app.optimizer.records import KnownChange
from app.plant.definition import PlantDefinition
from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.solving.packing import CLOCK_TOLERANCE
from app.service.validation import Checker
from app.store import measurements, reported_changes
from app.store.reported_changes import ReportedChange

GIVEN_TO_A_STEP = 20


def report(
    service: Service,
    plant_id: str,
    actor: str,
    reason: str,
    outputs: Sequence[str] = (),
    time: datetime | None = None,
    idempotency_key: str | None = None,
) -> ReportedChange:
    """A retry with the same key gets the first try's answer."""
    with changing(service, plant_id, actor) as change:
        plant, connection = change.plant, change.connection
        if idempotency_key and (earlier := reported_changes.with_key(connection, plant_id, idempotency_key)):
            if (earlier.reason, set(earlier.outputs), earlier.time) != (reason, set(outputs), time):
                raise InvalidError.at("Idempotency-Key", "This key was used with another body. Give each its own key.")
            return earlier
        checker = Checker()
        names = checker.outputs(outputs, change.definition.outputs)
        if time and (time - change.now).total_seconds() > CLOCK_TOLERANCE:
            checker.report("time", "This lies ahead. Check its time zone, or report the change once it has happened.")
        checker.finish()

        change.raise_revision()
        plant.last_change_id += 1
        after = measurements.last_received_by(connection, plant_id, time) if time else plant.last_measurement_id
        row = ReportedChange(
            plant_id=plant_id,
            id=plant.last_change_id,
            revision=plant.revision,
            reported_at=change.now,
            actor=actor,
            reason=reason,
            outputs=names,
            time=time and time.astimezone(UTC),
            after_measurement=after,
            idempotency_key=idempotency_key or None,
        )
        reported_changes.insert(connection, row)
        _log(change, row)
        return row


def _log(change: Change, row: ReportedChange) -> None:
    when = f" at {row.time:%Y-%m-%d %H:%M} UTC" if row.time else ""
    message = f"Reported a change in {', '.join(row.outputs) or 'the plant'}{when}. Reason: {row.reason}"
    time = row.time and row.time.isoformat()
    change.log("change_reported", message, change_id=row.id, outputs=row.outputs, time=time, reason=row.reason)


def as_known(rows: Iterable[ReportedChange], definition: PlantDefinition) -> list[KnownChange]:
    """Without the outputs that the definition has lost since, and the changes that concerned only those."""
    return [
        KnownChange(row.after_measurement, row.time, outputs)
        for row in rows
        if (outputs := tuple(name for name in row.outputs if name in definition.outputs)) or not row.outputs
    ]
