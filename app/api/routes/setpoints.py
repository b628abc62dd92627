"""Routes for setpoints and proposals."""

import asyncio
import time
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from app.api import csv_tables, pages
from app.api.bodies import Body, parse
from app.api.dependencies import CurrentService, Operator, PlantId, RowId, Viewer, watch
from app.api.openapi import request_body, schema_of
from app.api.pages import Page, Paging
from app.api.replies import RejectionReply, SetpointReply, SolvingReply
from app.api.requests import ReasonRequest, RemarkRequest
from app.service import approvals, history, setpoints
from app.service.change import definition_of
from app.service.context import Service
from app.store.setpoints import StoredSetpoint

router = APIRouter(tags=["Setpoints"])

MAX_WAIT = 300
GRACE_SECONDS = 5
"""How long a request still waits for its solve once the service is told to stop."""


@router.get(
    "/v1/plants/{plant_id}/setpoint",
    response_model=SetpointReply,
    responses={202: {"model": SolvingReply, "description": "Still solving. Ask again after `Retry-After` seconds."}},
)
async def read_current_setpoint(
    service: CurrentService,
    _: Viewer,
    plant_id: PlantId,
    wait: Annotated[float, Query(ge=0, le=MAX_WAIT, description="Seconds to wait for the solve.")] = 30,
) -> SetpointReply | JSONResponse:
    """The next setpoint, the same until something changes. 409 with neither a start nor a measurement."""
    deadline = time.monotonic() + wait
    current = await run_in_threadpool(setpoints.current, service, plant_id)
    setpoint, solve = current.setpoint, partial(setpoints.solve, service, plant_id)
    while setpoint is None or setpoint.revision < current.revision:
        if current.mode == "off":  # needs no solver, so it waits behind none
            setpoint = await run_in_threadpool(solve)
            continue
        solving = watch(service.solvers.submit(solve, key=plant_id))
        if not await _finishes(service, solving, deadline):
            return JSONResponse(SolvingReply(revision=current.revision).model_dump(), 202, {"Retry-After": "1"})
        setpoint = solving.result()
    return SetpointReply.of(setpoint)


async def _finishes(service: Service, solving: asyncio.Future[StoredSetpoint | None], deadline: float) -> bool:
    while not solving.done():
        if service.stopping_since is not None:
            deadline = min(deadline, service.stopping_since + GRACE_SECONDS)
        if (left := deadline - time.monotonic()) <= 0:
            return False
        await asyncio.wait([solving], timeout=min(left, 1))
    return True


@router.get("/v1/plants/{plant_id}/setpoints", responses=pages.CSV_REPLY)
def list_setpoints(service: CurrentService, _: Viewer, plant_id: PlantId, paging: Paging) -> Page[SetpointReply]:
    plant = history.get_plant(service, plant_id)
    return paging.reply(
        lambda window: [SetpointReply.of(row) for row in history.setpoint_page(service, plant, window)],
        pages.BY_ID,
        lambda: csv_tables.setpoints(definition_of(plant)),
    )


@router.get("/v1/plants/{plant_id}/setpoints/{setpoint_id}")
def read_setpoint(service: CurrentService, _: Viewer, plant_id: PlantId, setpoint_id: RowId) -> SetpointReply:
    return SetpointReply.of(history.get_setpoint(service, history.get_plant(service, plant_id), setpoint_id))


@router.post(
    "/v1/plants/{plant_id}/setpoints/{setpoint_id}/approve",
    openapi_extra=request_body(
        schema_of(RemarkRequest), {"example": {"reason": "Agreed with the shift lead."}}, required=False
    ),
)
def approve_proposal(
    service: CurrentService, caller: Operator, plant_id: PlantId, setpoint_id: RowId, body: Body
) -> SetpointReply:
    """Returns a new setpoint whose `inputs` are the proposal. 409 if that is out of date."""
    reason = parse(RemarkRequest, body).reason
    return SetpointReply.of(approvals.approve(service, plant_id, setpoint_id, caller.name, reason))


@router.post(
    "/v1/plants/{plant_id}/setpoints/{setpoint_id}/reject",
    openapi_extra=request_body(schema_of(ReasonRequest), {"example": {"reason": "The cooler is fouled."}}),
)
def reject_proposal(
    service: CurrentService, caller: Operator, plant_id: PlantId, setpoint_id: RowId, body: Body
) -> RejectionReply:
    """The same move is not offered again. 409 if the proposal is out of date."""
    revision = approvals.reject(service, plant_id, setpoint_id, caller.name, parse(ReasonRequest, body).reason)
    return RejectionReply(rejected=setpoint_id, revision=revision)
