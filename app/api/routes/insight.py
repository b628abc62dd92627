"""Routes that explain a plant: what-if, diagnostics and the event log."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import StringConstraints

from app.api import csv_tables, examples, pages
from app.api.bodies import Body, parse
from app.api.dependencies import CurrentService, PlantId, Viewer, in_solver_pool
from app.api.openapi import request_body, schema_of
from app.api.pages import Page, Paging
from app.api.replies import BestPointsReply, EventReply, PredictionsReply
from app.api.requests import BestPointRequest, PredictionRequest
from app.optimizer.records import Diagnostics, Dynamics, Prediction
from app.service import history, queries
from app.service.errors import InvalidError

router = APIRouter(tags=["Insight"])

EventKind = Annotated[str, StringConstraints(pattern=r"^[a-z_]{1,64}$")]
WHAT_IF = request_body(schema_of(PredictionRequest), {"one point": examples.WHAT_IF, "many": examples.WHAT_IF_MANY})


@router.post("/v1/plants/{plant_id}/predict", openapi_extra=WHAT_IF)
async def predict(service: CurrentService, _: Viewer, plant_id: PlantId, body: Body) -> Prediction | PredictionsReply:
    """What if the plant ran here? Changes nothing. 409 before the first measurement."""

    def answer() -> Prediction | PredictionsReply:
        sent = parse(PredictionRequest, body)
        points = {f"points.{index}": point for index, point in enumerate(sent.points or ())}
        found = queries.predict(service, plant_id, points or {"inputs": sent.inputs or {}}, sent.disturbances or {})
        if points:
            return PredictionsReply(items=found)
        if found[0] is None:
            raise InvalidError.at("inputs", "No prediction can be made here. Try a point nearer to the plant's data.")
        return found[0]

    return await in_solver_pool(service, answer)


@router.post(
    "/v1/plants/{plant_id}/best-point",
    openapi_extra=request_body(schema_of(BestPointRequest), {"an easier limit": examples.OTHER_LIMIT}),
)
async def find_best_point(service: CurrentService, _: Viewer, plant_id: PlantId, body: Body) -> BestPointsReply:
    """What if a price or a limit were different? Gives the best point before and after. Changes nothing."""

    def answer() -> BestPointsReply:
        sent = parse(BestPointRequest, body)
        before, after = queries.compare_best(service, plant_id, sent.parameters, sent.limits, sent.disturbances)
        return BestPointsReply(now=before, changed=after)

    return await in_solver_pool(service, answer)


@router.get("/v1/plants/{plant_id}/diagnostics")
async def read_diagnostics(service: CurrentService, _: Viewer, plant_id: PlantId) -> Diagnostics:
    """Estimated noise, recent prediction errors, how much the model helps, and the fitted parameters."""
    return await in_solver_pool(service, lambda: queries.diagnose(service, plant_id))


@router.get("/v1/plants/{plant_id}/dynamics")
async def read_dynamics(
    service: CurrentService,
    _: Viewer,
    plant_id: PlantId,
    responses: Annotated[bool, Query(description="Whether to give the step responses.")] = True,
) -> Dynamics:
    """With `learn_from: transients`: where each output is heading, its step responses, and the settling time."""
    return await in_solver_pool(service, lambda: queries.find_dynamics(service, plant_id, with_responses=responses))


@router.get("/v1/plants/{plant_id}/events", responses=pages.CSV_REPLY)
def list_events(
    service: CurrentService,
    _: Viewer,
    plant_id: PlantId,
    paging: Paging,
    kind: Annotated[list[EventKind] | None, Query(max_length=50, description="Only these kinds.")] = None,
) -> Page[EventReply]:
    """Every change and decision: who, when and why."""
    plant = history.get_plant(service, plant_id)
    return paging.reply(
        lambda window: [EventReply(**vars(row)) for row in history.event_page(service, plant, window, kind or ())],
        pages.BY_ID,
        lambda: csv_tables.events(plant_id),
    )
