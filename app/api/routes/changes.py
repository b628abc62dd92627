"""Routes for the changes in a plant that people know of."""

from fastapi import APIRouter

from app.api import csv_tables, pages
from app.api.bodies import Body, parse
from app.api.dependencies import CurrentService, IdempotencyKey, Operator, PlantId, Viewer
from app.api.openapi import request_body, schema_of
from app.api.pages import Page, Paging
from app.api.replies import ChangeReply
from app.api.requests import ChangeRequest
from app.service import history, reported_changes

router = APIRouter(tags=["Changes in the plant"])

_EXAMPLES = {
    "the plant, just now": {"reason": "Exchanger cleaned"},
    "one instrument, earlier": {"reason": "Analyser recalibrated", "outputs": ["X_G"], "time": "2025-03-03T08:00:00Z"},
}


@router.post(
    "/v1/plants/{plant_id}/changes", status_code=201, openapi_extra=request_body(schema_of(ChangeRequest), _EXAMPLES)
)
def report_change(
    service: CurrentService, caller: Operator, plant_id: PlantId, body: Body, idempotency_key: IdempotencyKey = None
) -> ChangeReply:
    """Say that the plant or an instrument changed, so that earlier measurements count for less."""
    sent = parse(ChangeRequest, body)
    row = reported_changes.report(
        service, plant_id, caller.name, sent.reason, sent.outputs or (), sent.time, idempotency_key
    )
    return ChangeReply(**vars(row))


@router.get("/v1/plants/{plant_id}/changes", responses=pages.CSV_REPLY)
def list_changes(service: CurrentService, _: Viewer, plant_id: PlantId, paging: Paging) -> Page[ChangeReply]:
    """Those that people have reported, in the order in which they did."""
    plant = history.get_plant(service, plant_id)
    return paging.reply(
        lambda window: [ChangeReply(**vars(row)) for row in history.change_page(service, plant, window)],
        pages.BY_ID,
        lambda: csv_tables.changes(plant_id),
    )
