"""Adding measurements."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from app.plant.language.evaluation import elements
from app.plant.paths import STEPS_TO_SETTLE, Path
from app.service import disturbances, metrics
from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.validation import Checker
from app.store import measurements, setpoints
from app.store.columns import to_json
from app.store.measurements import Receipt, StoredMeasurement


@dataclass(frozen=True)
class NewMeasurement:
    inputs: Mapping[str, Any]
    outputs: Mapping[str, Any]
    disturbances: Mapping[str, Any] = field(default_factory=dict)
    time: datetime | None = None
    setpoint_id: int | None = None
    standard_errors: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    beyond: Mapping[str, str] = field(default_factory=dict)
    may_repeat: Sequence[str] = ()


_OF_SAMPLES = ("path", "beyond", "may_repeat")


def add(
    service: Service,
    plant_id: str,
    new: NewMeasurement | Sequence[NewMeasurement],
    actor: str,
    idempotency_key: str | None = None,
) -> Receipt:
    """Store all or none. A retry with the same key gets the first try's receipt."""
    batch = [new] if isinstance(new, NewMeasurement) else new
    fingerprint = _fingerprint(batch) if idempotency_key else ""
    with changing(service, plant_id, actor) as change:
        if idempotency_key and (earlier := measurements.get_receipt(change.connection, plant_id, idempotency_key)):
            if earlier.fingerprint != fingerprint:
                raise InvalidError.at("Idempotency-Key", "This key was used with another body. Give each its own key.")
            return earlier
        ids = append(change, batch, numbered=batch is new)
        receipt = Receipt(ids[0], ids[-1], change.plant.revision, fingerprint)
        if idempotency_key:
            measurements.insert_receipt(change.connection, plant_id, idempotency_key, receipt)
        return receipt


def _fingerprint(batch: Sequence[NewMeasurement]) -> str:
    """Of the meaning, so that a retry may order its keys or space its text differently."""
    try:
        # Stored fingerprints lack what only a measurement made from samples has.
        posted = [{name: value for name, value in vars(item).items() if name not in _OF_SAMPLES} for item in batch]
        text = json.dumps(posted, sort_keys=True, default=lambda t: t.astimezone(UTC).isoformat())
    except RecursionError:
        raise InvalidError.at("body", "This nests too deeply. Give numbers, or lists of numbers.") from None
    return hashlib.sha256(text.encode()).hexdigest()


def append(change: Change, batch: Sequence[NewMeasurement], *, source: str = "api", numbered: bool = True) -> list[int]:
    """Check and store measurements within a change, and return their ids. `numbered` puts the index in errors."""
    if not batch:
        return []
    plant = change.plant
    checker = Checker()
    contents = [_content(change, item, f"{index}." if numbered else "", checker) for index, item in enumerate(batch)]
    checker.finish()

    # One without a time is the newest, even if a clock has been set back or a replica's runs behind.
    times, newest = [], max(change.now, plant.measured_at or change.now)
    for item, content in zip(batch, contents, strict=True):
        times.append(min(item.time or newest, newest))
        if item.time and item.time >= change.now:  # its place will not show that it had a time of its own
            content["time"] = item.time.isoformat()
        if item.time and item.time > newest:  # which would make every true one after it seem late
            content["seconds_ahead"] = (item.time - newest).total_seconds()
        content["sent_by"] = change.actor
    latest = max(range(len(batch)), key=lambda index: (times[index], index))
    if plant.measured_at is None or times[latest] >= plant.measured_at:
        contents[latest]["asked"] = _asked(change, times[latest])
        disturbances.note_validity(change, contents[latest]["disturbances"])
    _note_last_reading(change, times, contents)
    disturbances.fill_in(change, [(time, item["disturbances"]) for time, item in zip(times, contents, strict=True)])

    change.raise_revision()
    ids = list(range(plant.last_measurement_id + 1, plant.last_measurement_id + 1 + len(batch)))
    rows = [
        StoredMeasurement(
            plant_id=plant.id,
            id=measurement_id,
            revision=plant.revision,
            time=time,
            received_at=change.now,
            source=source,
            setpoint_id=item.setpoint_id,
            flagged=False,
            exclusion_reason=None,
            content=to_json({key: value for key, value in content.items() if value}),
        )
        for measurement_id, item, time, content in zip(ids, batch, times, contents, strict=True)
    ]
    measurements.insert(change.connection, rows)
    late = sum(time < plant.measured_at for time in times) if plant.measured_at else 0
    plant.last_measurement_id = ids[-1]
    plant.measured_at = max(filter(None, [plant.measured_at, *times]))

    what = f"measurement {ids[0]}" if len(ids) == 1 else f"measurements {ids[0]} to {ids[-1]}"
    note = f" ({late} late, placed by time)" if late else ""
    is_routine = source == "samples" and change.definition.steady_state.uses_transients and len(ids) <= STEPS_TO_SETTLE
    if not is_routine or any(_has_a_lab_result(change, item) for item in batch):
        change.log("measurements_added", f"Added {what}{note}.", first_id=ids[0], last_id=ids[-1], source=source)
    metrics.MEASUREMENTS.inc(len(ids))
    return ids


def _has_a_lab_result(change: Change, item: NewMeasurement) -> bool:
    return has_a_reading({name: value for name, value in item.outputs.items() if change.definition.outputs[name].lab})


def _asked(change: Change, time: datetime) -> dict[str, Any] | None:
    """The setpoint that the plant should have been at, if it had been sent one by then."""
    sent = (change.plant.outlook or {}).get("sent")
    return sent["inputs"] if sent and datetime.fromisoformat(sent["time"]) <= time else None


def _note_last_reading(change: Change, times: list[datetime], contents: list[dict[str, Any]]) -> None:
    """A measurement in which every output is null does not keep the plant's data fresh."""
    plant = change.plant
    read = [time for time, content in zip(times, contents, strict=True) if has_a_reading(content["outputs"])]
    read_at = max([*read, *filter(None, [plant.read_at or plant.measured_at])], default=plant.defined_at)
    is_latest = read_at >= max([*times, *filter(None, [plant.measured_at])])
    if plant.read_at or not is_latest:
        plant.read_at = None if is_latest else read_at


def has_a_reading(outputs: dict[str, Any]) -> bool:
    return any(element is not None for value in outputs.values() for element in elements(value))


def _content(change: Change, item: NewMeasurement, path: str, checker: Checker) -> dict[str, Any]:
    definition = change.definition
    content: dict[str, Any] = {
        "inputs": checker.values(f"{path}inputs", item.inputs, definition.inputs, complete=True),
        "outputs": checker.values(f"{path}outputs", item.outputs, definition.outputs, complete=True, nullable=True),
        "disturbances": checker.values(f"{path}disturbances", item.disturbances, definition.disturbances),
    }
    if item.standard_errors:
        errors = checker.values(f"{path}standard_errors", item.standard_errors, dict.fromkeys(definition.outputs))
        for name in (name for name, value in errors.items() if value is not None and value < 0):
            checker.report(f"{path}standard_errors.{name}", "Give a number that is not negative.")
        content["standard_errors"] = errors
    content |= {"beyond": dict(item.beyond), "may_repeat": list(item.may_repeat)}
    if item.path is not None:
        content["path"] = asdict(item.path)
    if item.setpoint_id is not None:
        if 1 <= item.setpoint_id <= change.plant.last_setpoint_id:
            content["step_id"] = _step_answered(change, item.setpoint_id)
        else:
            checker.report(f"{path}setpoint_id", "The plant has no such setpoint. Give a setpoint's id, or none.")
    return content


def _step_answered(change: Change, setpoint_id: int) -> int | None:
    """Naming a setpoint answers a step only if that setpoint carried the step's move, and not a proposal of it."""
    plant = change.plant
    if plant.outlook and setpoint_id == plant.last_setpoint_id:
        return plant.outlook["step_id"]
    return setpoints.step_id_of(change.connection, plant.id, setpoint_id)
