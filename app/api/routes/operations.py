"""Routes about the service itself."""

from importlib.metadata import version

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.api.dependencies import CurrentService, Viewer
from app.api.replies import CallerReply, HealthReply
from app.service import access, plant_metrics
from app.service.errors import BusyError

router = APIRouter(tags=["Service"])

VERSION = version("rto-supervisor")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> HealthReply:
    """Whether the process is alive."""
    return HealthReply(status="ok", version=VERSION)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def check_readiness(service: CurrentService) -> HealthReply:
    """Whether the database answers and a solver worker is up."""
    access.has_keys(service)  # reads a table of ours, which a mere ping would not
    if not service.solvers.workers_up:
        raise BusyError("No solver worker is up yet. Try again in a moment.")
    return HealthReply(status="ready", version=VERSION)


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(_: Viewer) -> Response:
    """For Prometheus: this replica's figures."""
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)


@router.get("/metrics/plants", response_class=PlainTextResponse)
def read_plant_metrics(service: CurrentService, caller: Viewer) -> Response:
    """For Prometheus: whether each plant that the key covers is stale, alarmed or past a limit. Any replica will do."""
    return Response(generate_latest(plant_metrics.read(service, caller.plants)), media_type=CONTENT_TYPE_LATEST)


@router.get("/v1/me")
async def read_caller(caller: Viewer) -> CallerReply:
    """The key's name, role and plants."""
    return CallerReply(**vars(caller), authenticated=caller is not access.ANONYMOUS)
