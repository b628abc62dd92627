"""Routes for plants and their definitions."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool

from app.api import examples, pages
from app.api.bodies import Body, DefinitionBody, parse
from app.api.dependencies import CurrentService, Engineer, IdempotencyKey, Operator, PlantId, Viewer, in_solver_pool
from app.api.openapi import request_body, schema_of
from app.api.pages import Page, Paging
from app.api.replies import CreatedReply, PlantReply, PlantSummary
from app.api.requests import GradeRequest
from app.api.routes.definitions import DEFINITION, IfMatch, Rows, versions_in
from app.plant.fields import Text
from app.plant.grades import merge_patch
from app.service import grades, history, plants
from app.service.context import Service
from app.service.documents import loaded
from app.service.errors import InvalidError
from app.service.roles import Role
from app.store.plants import Plant

router = APIRouter(tags=["Plants"])

PATCH = request_body(
    {"type": "object"},
    {"a tighter limit": examples.TIGHTER_LIMIT, "auto mode": examples.AUTO, "advisory mode": examples.ADVISORY},
    media_types=("application/merge-patch+json", "application/json"),
)
Reason = Annotated[Text | None, Query(description="Why, for the event log.")]


def _reply(service: Service, plant: Plant, response: Response, *, with_rows: bool = True) -> PlantReply:
    response.headers["ETag"] = f'"{plant.version}"'
    definition = loaded(plant.document, with_rows=with_rows)
    return PlantReply.of(plant, history.disturbances_now(service, plant), definition=definition)


@router.post("/v1/plants", status_code=201, openapi_extra=DEFINITION)
async def create_plant(
    service: CurrentService,
    caller: Engineer,
    sent: DefinitionBody,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> CreatedReply:
    """Check a definition and start the plant's session. 409 if the id is taken."""
    if isinstance(sent.document, dict) and isinstance(sent.document.get("id"), str):
        caller.require(Role.ENGINEER, sent.document["id"])
    with sent.locating_problems():
        plant, warnings = await in_solver_pool(
            service, lambda: plants.create(service, sent.document, caller.name, idempotency_key)
        )
    response.headers["Location"] = f"{service.settings.root_path}/v1/plants/{plant.id}"
    reply = await run_in_threadpool(_reply, service, plant, response)
    return CreatedReply(**dict(reply), warnings=warnings)


@router.get("/v1/plants")
def list_plants(service: CurrentService, caller: Viewer, paging: Paging, archived: bool = False) -> Page[PlantSummary]:
    """The plants that the key covers, by id. This never solves."""

    def fetch(window: Any) -> list[PlantSummary]:
        return list(map(PlantSummary.of, history.plant_page(service, window, archived=archived, among=caller.plants)))

    return paging.page(fetch, pages.BY_NAME)


@router.get("/v1/plants/{plant_id}")
def read_plant(
    service: CurrentService, _: Viewer, plant_id: PlantId, response: Response, rows: Rows = True
) -> PlantReply:
    return _reply(service, history.get_plant(service, plant_id), response, with_rows=rows)


@router.patch("/v1/plants/{plant_id}", openapi_extra=PATCH)
async def change_plant(
    service: CurrentService,
    caller: Operator,
    plant_id: PlantId,
    sent: DefinitionBody,
    response: Response,
    if_match: IfMatch = None,
    reason: Reason = None,
) -> PlantReply:
    """A JSON merge patch of the definition: null removes a key. An operator may change only `mode`."""
    patch = sent.document
    if not isinstance(patch, dict):
        raise InvalidError.at("body", 'Give an object with the keys to change, such as {"mode": "off"}.')

    def change() -> Plant:
        edit = partial(merge_patch, patch=patch)
        return plants.redefine(service, plant_id, edit, caller.name, versions=versions_in(if_match), reason=reason)

    if patch.keys() <= {"mode"}:  # needs no solver, so it waits behind none
        plant = await run_in_threadpool(change)
    else:
        caller.require(Role.ENGINEER)
        plant = await in_solver_pool(service, change)
    return await run_in_threadpool(_reply, service, plant, response)


@router.put("/v1/plants/{plant_id}", openapi_extra=DEFINITION)
async def replace_definition(
    service: CurrentService,
    caller: Engineer,
    plant_id: PlantId,
    sent: DefinitionBody,
    response: Response,
    if_match: IfMatch = None,
    reason: Reason = None,
) -> PlantReply:
    """Replace the whole definition. The plant keeps its history, and its mode unless the definition names one."""

    edit = plants.replacing_with(sent.document)
    with sent.locating_problems():
        plant = await in_solver_pool(
            service,
            lambda: plants.redefine(
                service, plant_id, edit, caller.name, versions=versions_in(if_match), reason=reason
            ),
        )
    return await run_in_threadpool(_reply, service, plant, response)


@router.put(
    "/v1/plants/{plant_id}/grade",
    openapi_extra=request_body(schema_of(GradeRequest), {"a grade": examples.GRADE}),
)
def choose_grade(
    service: CurrentService, caller: Operator, plant_id: PlantId, body: Body, response: Response, reason: Reason = None
) -> PlantReply:
    """Choose one of the definition's `grades`. The definition and its version stay as they are."""
    sent = parse(GradeRequest, body)
    plant = grades.choose(service, plant_id, sent.grade, caller.name, sent.reason or reason)
    return _reply(service, plant, response, with_rows=False)


@router.delete("/v1/plants/{plant_id}", status_code=204)
def archive_plant(service: CurrentService, caller: Engineer, plant_id: PlantId, if_match: IfMatch = None) -> None:
    """No data is erased, and it can still be read. Setpoints and changes get 410."""
    plants.set_archived(service, plant_id, caller.name, archived=True, versions=versions_in(if_match))


@router.post("/v1/plants/{plant_id}/restore")
def restore_plant(
    service: CurrentService, caller: Engineer, plant_id: PlantId, response: Response, if_match: IfMatch = None
) -> PlantReply:
    """Bring an archived plant back."""
    plant = plants.set_archived(service, plant_id, caller.name, archived=False, versions=versions_in(if_match))
    return _reply(service, plant, response)
