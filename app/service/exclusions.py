"""Keeping a measurement, or some of its readings, from the optimiser. Asking for what is so changes nothing."""

from collections.abc import Sequence

from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import ConflictError, ForbiddenError, InvalidError, NotFoundError
from app.service.measurements import has_a_reading
from app.service.validation import Checker
from app.store import measurements
from app.store.measurements import StoredMeasurement

_AT_A_TIME = 500


def exclude(service: Service, plant_id: str, measurement_id: int, actor: str, reason: str, *, only_own: bool) -> None:
    with changing(service, plant_id, actor) as change:
        row = _find(change, measurement_id)
        if only_own and row.values.get("sent_by") != actor:
            raise ForbiddenError(
                f"Measurement {row.id} was sent with another key. "
                "Name the `outputs` whose readings are wrong, or ask an engineer to exclude all of it."
            )
        if row.exclusion_reason is None:
            measurements.mark(change.connection, plant_id, [row.id], exclusion_reason=reason)
            _note_the_latest(change)
            _log(change, "measurement_excluded", "Excluded", row, reason)


def restore(service: Service, plant_id: str, measurement_id: int, actor: str, reason: str) -> None:
    """All of it, with any readings that were withdrawn."""
    with changing(service, plant_id, actor) as change:
        row = _find(change, measurement_id)
        if row.superseded:
            raise ConflictError(f"Measurement {row.id} is superseded. To go back, send its data again with replace.")
        if row.exclusion_reason is not None or row.withdrawn:
            measurements.mark(change.connection, plant_id, [row.id], exclusion_reason=None, withdrawn=None)
            _note_the_latest(change)
            _log(change, "measurement_restored", "Restored", row, reason)


def withdraw_readings(
    service: Service, plant_id: str, measurement_id: int, actor: str, reason: str, outputs: Sequence[str]
) -> None:
    with changing(service, plant_id, actor) as change:
        row = _find(change, measurement_id)
        names, withdrawn = _checked(change, row, outputs), row.withdrawn or {}
        for index, name in enumerate(outputs):
            # Most likely the wrong measurement was named, and the bad reading would stay in use.
            if not has_a_reading({name: row.values["outputs"].get(name)}):
                message = f"Measurement {row.id} has no reading of {name}. Check its number, or leave this output out."
                raise InvalidError.at(f"outputs.{index}", message)
        if row.exclusion_reason is None and (new := [name for name in names if name not in withdrawn]):
            measurements.mark(change.connection, plant_id, [row.id], withdrawn=withdrawn | dict.fromkeys(new, reason))
            _log(change, "measurement_excluded", f"Withdrew {', '.join(new)} from", row, reason, new)


def restore_readings(
    service: Service, plant_id: str, measurement_id: int, actor: str, reason: str, outputs: Sequence[str]
) -> None:
    with changing(service, plant_id, actor) as change:
        row = _find(change, measurement_id)
        names, withdrawn = _checked(change, row, outputs), row.withdrawn or {}
        if row.exclusion_reason is not None:
            message = f"All of measurement {row.id} is excluded. Leave this out to restore it, as an engineer may."
            raise ConflictError.at("outputs", message)
        if back := [name for name in names if name in withdrawn]:
            left = {name: why for name, why in withdrawn.items() if name not in back}
            measurements.mark(change.connection, plant_id, [row.id], withdrawn=left or None)
            _log(change, "measurement_restored", f"Restored {', '.join(back)} to", row, reason, back)


def supersede(change: Change, rows: Sequence[StoredMeasurement], reason: str) -> None:
    """They stay in the history, and are never used again. One that a person excluded keeps their reason."""
    ids = [row.id for row in rows]
    for first in range(0, len(rows), _AT_A_TIME):
        in_use = [row.id for row in rows[first : first + _AT_A_TIME] if row.exclusion_reason is None]
        measurements.mark(change.connection, change.plant.id, in_use, exclusion_reason=f"Superseded. {reason}")
        measurements.mark(change.connection, change.plant.id, ids[first : first + _AT_A_TIME], superseded=True)
    _note_the_latest(change)
    change.raise_revision()
    what = f"measurement {ids[0]}" if len(ids) == 1 else f"{len(ids):,} measurements"
    change.log("measurements_superseded", f"Superseded {what}. Reason: {reason}", measurement_ids=ids, reason=reason)


def _find(change: Change, measurement_id: int) -> StoredMeasurement:
    plant_id = change.plant.id
    row = measurements.get(change.connection, plant_id, measurement_id)
    if row is None:
        raise NotFoundError(f"Plant '{plant_id}' has no measurement {measurement_id}. Look its id up in the list.")
    return row


def _checked(change: Change, row: StoredMeasurement, outputs: Sequence[str]) -> list[str]:
    """The measurement may be older than the definition."""
    checker = Checker()
    names = checker.outputs(outputs, {**change.definition.outputs, **row.values["outputs"]})
    checker.finish()
    return names


def _note_the_latest(change: Change) -> None:
    plant = change.plant
    latest = measurements.latest(change.connection, plant.id)
    plant.measured_at = latest.time if latest else None
    if latest and plant.read_at and plant.read_at >= latest.time:
        plant.read_at = None


def _log(change: Change, kind: str, did: str, row: StoredMeasurement, reason: str, outputs: Sequence[str] = ()) -> None:
    change.raise_revision()
    message = f"{did} measurement {row.id}. Reason: {reason}"
    change.log(kind, message, measurement_id=row.id, outputs=outputs, reason=reason)
