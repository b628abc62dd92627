"""Routes for what an operator does about a plant: answer its alarms, and limit its inputs."""

from typing import Any

from fastapi import APIRouter

from app.api.bodies import Body, parse, parse_json, validate
from app.api.dependencies import CurrentService, Operator, PlantId, Viewer
from app.api.openapi import request_body, schema_of
from app.api.replies import Alarm
from app.api.requests import AlarmRequest, OperatorLimitRequest
from app.api.routes.plants import Reason
from app.optimizer.records import OperatorLimit, Record
from app.plant.limits import MAX_INPUTS
from app.service import alarms, history, operator_limits
from app.service.errors import InvalidError

router = APIRouter(tags=["Alarms and operator limits"])
Limits = dict[str, dict[str, float | bool]]


class AlarmsReply(Record):
    alarms: list[Alarm]


@router.post(
    "/v1/plants/{plant_id}/alarms/acknowledge",
    openapi_extra=request_body(schema_of(AlarmRequest), {"example": {"kind": "input_outside", "variable": "T_r"}}),
)
def acknowledge_alarm(service: CurrentService, caller: Operator, plant_id: PlantId, body: Body) -> AlarmsReply:
    """Mark an alarm as seen, and change nothing else. 409 if the plant has no such alarm."""
    sent = parse(AlarmRequest, body)
    standing = alarms.acknowledge(service, plant_id, sent.kind, sent.variable, caller.name, sent.reason)
    return AlarmsReply.model_validate({"alarms": standing})


@router.post(
    "/v1/plants/{plant_id}/alarms/accept",
    summary="Override Alarm",
    openapi_extra=request_body(
        schema_of(AlarmRequest),
        {"example": {"kind": "input_outside", "variable": "T_r", "reason": "We are burning off the catalyst."}},
    ),
)
def accept_alarm(service: CurrentService, caller: Operator, plant_id: PlantId, body: Body) -> AlarmsReply:
    """Override an alarm, so that moves resume: its `override` says how. 409 if the plant has no such alarm."""
    sent = parse(AlarmRequest, body)
    standing = alarms.accept(service, plant_id, sent.kind, sent.variable, caller.name, sent.reason)
    return AlarmsReply.model_validate({"alarms": standing})


@router.get("/v1/plants/{plant_id}/operator-limits")
def read_operator_limits(service: CurrentService, _: Viewer, plant_id: PlantId) -> Limits:
    return history.get_plant(service, plant_id).operator_limits or {}


@router.put(
    "/v1/plants/{plant_id}/operator-limits",
    openapi_extra=request_body(
        {"type": "object", "additionalProperties": schema_of(OperatorLimitRequest)},
        {"narrow one and hold another": {"T_r": {"upper": 85}, "F_B": {"hold": True}}, "clear them": {}},
    ),
)
def replace_operator_limits(
    service: CurrentService, caller: Operator, plant_id: PlantId, body: Body, reason: Reason = None
) -> Limits:
    """Narrow or hold inputs, inside the engineer's bounds. This replaces all of them, and `{}` clears them."""
    return operator_limits.replace(service, plant_id, _read_limits(parse_json(body)), caller.name, reason)


def _read_limits(document: Any) -> dict[str, OperatorLimit]:
    if not isinstance(document, dict) or len(document) > 2 * MAX_INPUTS:
        raise InvalidError.at("body", 'Give an object with a limit for some inputs, such as {"T": {"upper": 85}}.')
    sent = {name: validate(OperatorLimitRequest, limit, f"{name[:100]}.") for name, limit in document.items()}
    return {name: OperatorLimit(limit.lower, limit.upper, limit.hold) for name, limit in sent.items()}
