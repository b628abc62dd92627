"""Routes for a plant's data."""

from typing import Any

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool

from app.api import csv_tables, examples, pages
from app.api.bodies import Body, parse, parse_json, validate
from app.api.dependencies import CurrentService, IdempotencyKey, Operator, PlantId, RowId, Viewer
from app.api.openapi import request_body, schema_of
from app.api.pages import Page, Paging
from app.api.replies import DisturbancesReply, MeasurementReply, StoredReply
from app.api.requests import MAX_MEASUREMENTS, ExclusionRequest, MeasurementRequest
from app.service import disturbances, exclusions, history, measurements
from app.service.change import definition_of
from app.service.context import Service
from app.service.errors import ForbiddenError, InvalidError, TooLargeError
from app.service.measurements import NewMeasurement
from app.service.roles import Role
from app.service.solving.arguments import parsed

router = APIRouter(tags=["Measurements"])

_ONE = schema_of(MeasurementRequest)
MEASUREMENTS = request_body(
    {"anyOf": [_ONE, {"type": "array", "items": _ONE, "minItems": 1, "maxItems": MAX_MEASUREMENTS}]},
    {"one": examples.MEASUREMENT, "a history": examples.HISTORY},
)


def _new(document: object, prefix: str = "") -> NewMeasurement:
    sent = validate(MeasurementRequest, document, prefix)
    return NewMeasurement(**{name: value for name, value in vars(sent).items() if value is not None})


def _read_measurements(body: bytes) -> NewMeasurement | list[NewMeasurement]:
    document = parse_json(body)
    if not isinstance(document, list):
        return _new(document)
    if not document:
        raise InvalidError.at("body", "The list is empty. Give at least one measurement.")
    if len(document) > MAX_MEASUREMENTS:
        raise TooLargeError.at("body", f"This is past the limit of {MAX_MEASUREMENTS:,} measurements. Split it.")
    return [_new(item, f"{index}.") for index, item in enumerate(document)]


@router.post("/v1/plants/{plant_id}/measurements", status_code=201, openapi_extra=MEASUREMENTS)
async def add_measurements(
    service: CurrentService, caller: Operator, plant_id: PlantId, body: Body, idempotency_key: IdempotencyKey = None
) -> StoredReply:
    """One steady state or a list of them, all or nothing."""
    receipt = await run_in_threadpool(
        lambda: measurements.add(service, plant_id, _read_measurements(body), caller.name, idempotency_key)
    )
    ids = list(range(receipt.first_id, receipt.last_id + 1))
    return StoredReply(id=receipt.last_id, ids=ids, revision=receipt.revision)


@router.get("/v1/plants/{plant_id}/measurements", responses=pages.CSV_REPLY)
def list_measurements(service: CurrentService, _: Viewer, plant_id: PlantId, paging: Paging) -> Page[MeasurementReply]:
    """In order of time, so a late measurement stands where it belongs."""
    plant = history.get_plant(service, plant_id)
    return paging.reply(
        lambda window: [MeasurementReply.of(*pair) for pair in history.measurement_page(service, plant, window)],
        pages.BY_TIME,
        lambda: csv_tables.measurements(definition_of(plant), has_grades=bool(parsed(plant.document).grades)),
    )


def _measurement(service: Service, plant_id: str, measurement_id: int) -> MeasurementReply:
    return MeasurementReply.of(*history.get_measurement(service, history.get_plant(service, plant_id), measurement_id))


@router.get("/v1/plants/{plant_id}/measurements/{measurement_id}")
def read_measurement(service: CurrentService, _: Viewer, plant_id: PlantId, measurement_id: RowId) -> MeasurementReply:
    return _measurement(service, plant_id, measurement_id)


def _exclusion_body(reason: str) -> dict[str, Any]:
    one = {"reason": reason, "outputs": ["X_G"]}
    return request_body(schema_of(ExclusionRequest), {"example": {"reason": reason}, "one reading": one})


@router.post(
    "/v1/plants/{plant_id}/measurements/{measurement_id}/exclude",
    openapi_extra=_exclusion_body("The analyser was being calibrated."),
)
def exclude_measurement(
    service: CurrentService, caller: Operator, plant_id: PlantId, measurement_id: RowId, body: Body
) -> MeasurementReply:
    """Keep a measurement from the optimiser, or only the readings of some `outputs`. It stays in the history.

    An operator may withdraw the readings of any measurement, but exclude a whole one only if their own key sent it.
    """
    sent = parse(ExclusionRequest, body)
    if sent.outputs:
        exclusions.withdraw_readings(service, plant_id, measurement_id, caller.name, sent.reason, sent.outputs)
    else:
        only_own = not caller.role.includes(Role.ENGINEER)
        exclusions.exclude(service, plant_id, measurement_id, caller.name, sent.reason, only_own=only_own)
    return _measurement(service, plant_id, measurement_id)


@router.post(
    "/v1/plants/{plant_id}/measurements/{measurement_id}/restore",
    openapi_extra=_exclusion_body("The lab confirmed the reading."),
)
def restore_measurement(
    service: CurrentService, caller: Operator, plant_id: PlantId, measurement_id: RowId, body: Body
) -> MeasurementReply:
    """Take back the readings of some `outputs`. With none named, all of the measurement, which needs an engineer."""
    if not (caller.role.includes(Role.ENGINEER) or _names_outputs(body)):
        raise ForbiddenError("Name the `outputs` to restore, or ask an engineer to restore the whole measurement.")
    sent = parse(ExclusionRequest, body)
    if sent.outputs:
        exclusions.restore_readings(service, plant_id, measurement_id, caller.name, sent.reason, sent.outputs)
    else:
        exclusions.restore(service, plant_id, measurement_id, caller.name, sent.reason)
    return _measurement(service, plant_id, measurement_id)


def _names_outputs(body: bytes) -> bool:
    document = parse_json(body) if body.strip() else {}
    return isinstance(document, dict) and document.get("outputs") is not None


@router.post(
    "/v1/plants/{plant_id}/disturbances",
    openapi_extra=request_body(
        {"type": "object", "additionalProperties": {"type": "number"}, "minProperties": 1},
        {"more feed": examples.DISTURBANCES},
    ),
)
def post_disturbances(service: CurrentService, caller: Operator, plant_id: PlantId, body: Body) -> DisturbancesReply:
    """The latest values of some or all disturbances, ahead of any steady state. The next setpoint is for them."""
    values = parse_json(body)
    if not isinstance(values, dict) or not values:
        raise InvalidError.at("body", 'Give an object of names and values, such as {"F_A": 1.9}.')
    in_force, revision = disturbances.post(service, plant_id, values, caller.name)
    return DisturbancesReply(disturbances=in_force, revision=revision)
