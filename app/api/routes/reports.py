"""Routes for what a plant has gained."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api import examples
from app.api.bodies import Body, parse
from app.api.dependencies import CurrentService, Engineer, Operator, PlantId, Viewer, in_solver_pool
from app.api.openapi import request_body, schema_of
from app.api.requests import BaselineRequest, OnOffRequest, OnOffWish, ReasonRequest, moment_of
from app.service import history
from app.service.reporting import baselines
from app.service.reporting.onoff import planning
from app.service.reporting.onoff.records import Forecast, OnOffTest
from app.service.reporting.onoff.spells import tests_of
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


@router.post(
    "/v1/plants/{plant_id}/onoff-tests/forecast",
    openapi_extra=request_body(schema_of(OnOffWish), {"example": examples.ONOFF_WISH}),
)
async def forecast_onoff_test(service: CurrentService, _: Viewer, plant_id: PlantId, body: Body) -> Forecast:
    """What an on/off test would cost, and how much surer it would make the benefit. Changes nothing."""
    wish = _wish_of(parse(OnOffWish, body))
    return await in_solver_pool(service, lambda: planning.forecast(service, plant_id, wish))


@router.post(
    "/v1/plants/{plant_id}/onoff-tests",
    status_code=201,
    openapi_extra=request_body(schema_of(OnOffRequest), {"example": examples.ONOFF_TEST}),
)
async def schedule_onoff_test(service: CurrentService, caller: Engineer, plant_id: PlantId, body: Body) -> OnOffTest:
    """Take the plant to its baseline for some spells, within its limits. The report compares them with the others."""
    sent = parse(OnOffRequest, body)
    wish = _wish_of(sent)
    return await in_solver_pool(service, lambda: planning.schedule(service, plant_id, wish, caller.name, sent.reason))


@router.get("/v1/plants/{plant_id}/onoff-tests")
def list_onoff_tests(service: CurrentService, _: Viewer, plant_id: PlantId) -> list[OnOffTest]:
    """As they were scheduled, oldest first. The report has their results."""
    return tests_of(history.get_plant(service, plant_id))


@router.post(
    "/v1/plants/{plant_id}/onoff-tests/{test_id}/cancel",
    openapi_extra=request_body(schema_of(ReasonRequest), {"example": examples.ONOFF_CANCELLATION}),
)
def cancel_onoff_test(
    service: CurrentService, caller: Operator, plant_id: PlantId, test_id: int, body: Body
) -> OnOffTest:
    """The plant goes back to its best point. The pairs that are complete are still compared."""
    return planning.cancel(service, plant_id, test_id, caller.name, parse(ReasonRequest, body).reason)


def _wish_of(sent: OnOffWish) -> planning.Wish:
    return planning.Wish(sent.pairs, sent.spell, moment_of("start", sent.start))
