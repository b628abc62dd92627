"""Routes for raw historian data."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool

from app.api.bodies import Body, parse
from app.api.dependencies import CurrentService, Engineer, Operator, PlantId, Viewer
from app.api.openapi import request_body, schema_of
from app.api.requests import RemakeRequest, moment_of
from app.api.uploads import FILE, SMALL, one_file
from app.historian.report import IntakeReport, RemakeReport
from app.historian.steady.status import SteadyStatus
from app.reading.formats.decoding import head
from app.reading.options import Kind, ReadOptions
from app.service.recording import remaking, samples
from app.store.database import DatabaseUnavailableError

log = logging.getLogger("app.api.samples")  # sites filter their logs by this name

_SECONDS_BETWEEN_SWEEPS = 3600


@asynccontextmanager
async def _sweeping(app: FastAPI) -> AsyncIterator[None]:
    async def sweep() -> None:
        while True:
            try:
                await run_in_threadpool(samples.sweep, app.state.service)
            except DatabaseUnavailableError as error:
                log.warning("Expired samples are left for the next sweep: %s", error)
            await asyncio.sleep(_SECONDS_BETWEEN_SWEEPS)

    task = asyncio.create_task(sweep())
    try:
        yield
    finally:
        task.cancel()


router = APIRouter(tags=["Samples"], lifespan=_sweeping)

# Large files wait their turn, which bounds memory and leaves the threads to live feeds.
_LARGE_FILES = anyio.CapacityLimiter(2)
_TOO_LARGE = "That is RTO_MAX_UPLOAD_BYTES. Gzip it, send it in parts, or use rto import."
_PACKED = (b"PK", b"PA", b"\x1f\x8b")  # a workbook, Parquet and gzip

_JSON_EXAMPLE = {
    "samples": [
        {"tag": "F_B", "time": "2025-03-03T08:00:00Z", "value": 6.0},
        {"tag": "T_r", "time": "2025-03-03T08:00:00Z", "value": 82.1},
        {"tag": "F_A", "time": "2025-03-03T08:00:00Z", "value": 1.83},
        {"tag": "profit", "time": "2025-03-03T08:00:00Z", "value": 48.3},
        {"tag": "X_G", "time": "2025-03-03T08:00:00Z", "value": 0.052, "good": False},
    ]
}
_CSV_EXAMPLE = """time,F_B,T_r,F_A,profit,X_G
2025-03-03T08:01:00Z,6.0,82.0,1.83,48.1,0.051
2025-03-03T08:02:00Z,6.0,81.9,1.83,48.6,Comm Fail
"""
_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "The file as its source wrote it. Its format is told from its content.",
        "content": {
            "application/json": {"schema": {"type": "object"}, "examples": {"samples": {"value": _JSON_EXAMPLE}}},
            "text/csv": {"schema": {"type": "string"}, "examples": {"wide": {"value": _CSV_EXAMPLE}}},
            "application/octet-stream": {"schema": FILE},
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": FILE}, "required": ["file"]}},
        },
    }
}


class SampleQuery(ReadOptions):
    dry_run: bool = False
    """Show how the data is read and what it would give, and store nothing."""
    advise: bool = False
    """Add `advice` to the reply: settings that suit the data, and each tag's trend with the steady periods."""
    replace: bool = False
    """A new value for a tag and time wins over the stored one. Measurements that rest on it are made again."""
    kind: Kind = "auto"
    """Whether the data is raw `samples`, or `rows` that are each a steady state already."""


@router.post("/v1/plants/{plant_id}/samples", openapi_extra=_BODY)
async def add_samples(
    service: CurrentService,
    caller: Operator,
    plant_id: PlantId,
    query: Annotated[SampleQuery, Query()],
    request: Request,
) -> IntakeReport:
    """CSV, xlsx, Parquet or a historian's JSON. Steady periods become measurements. Nothing is stored twice."""
    async with one_file(request, service.settings.max_upload_bytes, _TOO_LARGE) as file:
        is_large = file.seek(0, 2) > SMALL or head(file, 2) in _PACKED
        return await anyio.to_thread.run_sync(
            lambda: samples.add(
                service,
                plant_id,
                file,
                query,
                caller.name,
                kind=query.kind,
                dry_run=query.dry_run,
                with_advice=query.advise,
                replace=query.replace,
            ),
            limiter=_LARGE_FILES if is_large else None,
        )


@router.post(
    "/v1/plants/{plant_id}/samples/remake",
    openapi_extra=request_body(schema_of(RemakeRequest), {"example": {"reason": "The scale of X_G was wrong."}}),
)
async def remake_measurements(service: CurrentService, caller: Engineer, plant_id: PlantId, body: Body) -> RemakeReport:
    """Make the measurements again from the stored samples, under today's definition. The old ones are superseded."""
    sent = parse(RemakeRequest, body)
    span = moment_of("start", sent.start), moment_of("end", sent.end)
    options = {"with_excluded": sent.with_excluded, "dry_run": sent.dry_run}
    return await anyio.to_thread.run_sync(
        lambda: remaking.remake(service, plant_id, caller.name, sent.reason, span, **options), limiter=_LARGE_FILES
    )


@router.get("/v1/plants/{plant_id}/steady-state")
def read_steady_state(service: CurrentService, _: Viewer, plant_id: PlantId) -> SteadyStatus:
    """What detection is waiting for, as of the newest sample."""
    return samples.steady_state(service, plant_id)
