"""Routes for raw historian data."""

import asyncio
import logging
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from typing import IO, Annotated, Any

import anyio
from fastapi import APIRouter, FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.api.dependencies import CurrentService, Operator, PlantId, Viewer
from app.historian.reading.formats.decoding import head
from app.historian.reading.limits import MEGABYTE
from app.historian.reading.options import Kind, ReadOptions
from app.historian.steady.intake import IntakeReport
from app.historian.steady.status import SteadyStatus
from app.service import samples
from app.service.errors import InvalidError, MalformedError, TooLargeError
from app.store.database import DatabaseUnavailableError

log = logging.getLogger(__name__)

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
_SMALL = MEGABYTE
_PACKED = (b"PK", b"PA", b"\x1f\x8b")  # a workbook, Parquet and gzip

_FILE = {"type": "string", "format": "binary"}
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
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
        },
    }
}


class SampleQuery(ReadOptions):
    dry_run: bool = False
    """Show how the data is read and what it would give, and store nothing."""
    advise: bool = False
    """Add `advice` to the reply: settings that suit the data, and each tag's trend with the steady periods."""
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
    async with _upload(request, service.settings.max_upload_bytes) as file:
        is_large = file.seek(0, 2) > _SMALL or head(file, 2) in _PACKED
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
            ),
            limiter=_LARGE_FILES if is_large else None,
        )


@router.get("/v1/plants/{plant_id}/steady-state")
def read_steady_state(service: CurrentService, _: Viewer, plant_id: PlantId) -> SteadyStatus:
    """What detection is waiting for, as of the newest sample."""
    return samples.steady_state(service, plant_id)


async def _limited(request: Request, limit: int) -> AsyncGenerator[bytes, None]:
    size = 0
    declared = int(request.headers.get("content-length", 0))
    stream = request.stream()
    while max(size, declared) <= limit:
        chunk = await anext(stream, None)
        if chunk is None:
            return
        size += len(chunk)
        yield chunk
    mend = "Gzip it, send it in parts, or use rto import."
    raise TooLargeError(f"The body is past the limit of {limit:,} bytes (RTO_MAX_UPLOAD_BYTES). {mend}")


@asynccontextmanager
async def _upload(request: Request, limit: int) -> AsyncIterator[IO[bytes]]:
    """The body, or the one file of a form. A large one waits on disk."""
    chunks = _limited(request, limit)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        with tempfile.SpooledTemporaryFile(_SMALL) as file:
            async for chunk in chunks:
                if file.tell() + len(chunk) <= _SMALL:
                    file.write(chunk)
                else:
                    await run_in_threadpool(file.write, chunk)
            yield file
        return
    try:
        form = await MultiPartParser(request.headers, chunks, max_files=1, max_fields=20).parse()
    except (MultiPartException, ValueError) as error:
        raise MalformedError.at("body", f"The form cannot be read: {error} Send one file.") from None
    try:
        parts = [part for _, part in form.multi_items()]
        if len(parts) != 1 or not isinstance(parts[0], UploadFile):
            raise InvalidError.at("body", "A form has to hold one file and nothing else. Put options in the URL.")
        yield parts[0].file
    finally:
        await form.close()
