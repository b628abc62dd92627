"""Routes for what a plant has gained."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api import examples
from app.api.bodies import Body, parse
from app.api.dependencies import CurrentService, Engineer, PlantId, Viewer, in_solver_pool
from app.api.openapi import request_body, schema_of
from app.api.requests import BaselineRequest, moment_of
from app.service.reporting import baselines
from app.service.reporting.records import Baseline, Report
from app.service.reporting.report import report

router = APIRouter(tags=["Benefit"])

_TIME = "ISO 8601 with an offset, or a date for its midnight in UTC."


@router.get("/v1/plants/{plant_id}/report")
async def read_report(
    service: CurrentService,
    _: Viewer,
    plant_id: PlantId,
    start: Annotated[str | None, Query(alias="from", description=f"{_TIME} By default, the beginning.")] = None,
    end: Annotated[str | None, Query(alias="to", description=f"{_TIME} By default, now.")] = None,
) -> Report:
    """The gain over the baseline, how the plant was run, and what its limits cost."""
    period = moment_of("from", start), moment_of("to", end)
    return await in_solver_pool(service, lambda: report(service, plant_id, *period))


@router.put(
    "/v1/plants/{plant_id}/baseline",
    openapi_extra=request_body(schema_of(BaselineRequest), {"example": examples.BASELINE}),
)
def set_baseline(service: CurrentService, caller: Engineer, plant_id: PlantId, body: Body) -> Baseline:
    """Change the point that the benefit is counted against. Nothing else does."""
    sent = parse(BaselineRequest, body)
    return baselines.set_baseline(
        service, plant_id, sent.inputs, caller.name, sent.reason, retroactive=sent.retroactive
    )
