"""Routes that read and check definitions, and change nothing."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.api import examples, pages
from app.api.bodies import DefinitionBody, read_text_definition
from app.api.dependencies import MAX_ID, CurrentService, Engineer, PlantId, Viewer, in_solver_pool
from app.api.openapi import request_body, schema_of
from app.api.pages import Page, Paging
from app.api.replies import CasesReply, ChangeCheckReply, CheckReply, DefinitionVersionReply
from app.api.uploads import FILE, form_parts
from app.plant.definition import PlantDefinition
from app.plant.files import MAX_BYTES_WITH_ROWS, MAX_FILE_BYTES, write_yaml
from app.plant.parsing import parse_definition, with_plain_numbers
from app.reading.cases.reader import read_case_file
from app.reading.errors import quote
from app.service import history, plants
from app.service.documents import loaded, rows_of, without_rows
from app.service.errors import InvalidError

router = APIRouter(tags=["Definitions"])

YAML = "application/yaml"
MOST_NUMBERS_IN_YAML = 10_000
ROWS_LEFT_OUT = "# The table's cases are left out. Sent back like this, the definition keeps them.\n"
DEFINITION = request_body(
    schema_of(PlantDefinition), {"reactor": examples.DEFINITION}, media_types=("application/json", YAML)
)
_FORM = {"type": "object", "properties": {"definition": FILE, "cases": FILE}, "required": ["definition", "cases"]}
IfMatch = Annotated[str | None, Header(alias="If-Match", description="The ETag that the change is based on.")]
Rows = Annotated[bool, Query(description="Whether to include a table model's cases.")]


def versions_in(if_match: str | None) -> list[int] | None:
    """Weak tags count, since a proxy that compresses replies weakens them."""
    if if_match is None or if_match.strip() == "*":
        return None
    tags = (re.fullmatch(r'(?:W/)?"?([0-9]{1,10})"?', tag.strip()) for tag in if_match.split(","))
    return [int(tag[1]) for tag in tags if tag]


@router.get(
    "/v1/plants/{plant_id}/definition",
    response_model=dict[str, Any],
    responses={200: {"content": {YAML: {"schema": {"type": "object"}}}}},
)
def read_definition(
    service: CurrentService,
    _: Viewer,
    plant_id: PlantId,
    request: Request,
    rows: Rows = True,
    version: Annotated[
        int | None, Query(ge=1, le=MAX_ID, description="An earlier one, in place of the latest.")
    ] = None,
) -> Response:
    """The definition alone, as YAML on `Accept: application/yaml`. YAML leaves out the cases of a large table."""
    plant = history.get_plant(service, plant_id)
    headers = {"ETag": f'"{version or plant.version}"'}
    document = loaded(history.document_of(service, plant, version), with_rows=rows)
    if not pages.accepts(request, YAML):
        return Response(plants.shortest_json(document), headers=headers, media_type="application/json")
    if plants.shortest_json(rows_of(document)).count(b",") > MOST_NUMBERS_IN_YAML:
        document = without_rows(document)
    lacks_rows = (document.get("model") or {}).get("kind") == "table" and rows_of(document) is None
    return Response(write_yaml(document) + ROWS_LEFT_OUT * lacks_rows, headers=headers, media_type=YAML)


@router.get("/v1/plants/{plant_id}/versions")
def list_versions(
    service: CurrentService, _: Viewer, plant_id: PlantId, paging: Paging, rows: Rows = True
) -> Page[DefinitionVersionReply]:
    """Every version of the definition."""
    plant = history.get_plant(service, plant_id)

    def fetch(window: Any) -> list[DefinitionVersionReply]:
        return [DefinitionVersionReply.of(row, with_rows=rows) for row in history.version_page(service, plant, window)]

    return paging.page(fetch, pages.BY_VERSION)


@router.post("/v1/definitions/check", openapi_extra=DEFINITION)
async def check_definition(service: CurrentService, _: Engineer, sent: DefinitionBody) -> CheckReply:
    """Check a definition as creating a plant would, and store nothing."""
    with sent.locating_problems():
        findings = await in_solver_pool(service, lambda: plants.check(service, sent.document))
    return CheckReply(definition=await run_in_threadpool(with_plain_numbers, sent.document), **vars(findings))


@router.post("/v1/plants/{plant_id}/definition/check", openapi_extra=DEFINITION)
async def check_change(
    service: CurrentService, _: Engineer, plant_id: PlantId, sent: DefinitionBody, if_match: IfMatch = None
) -> ChangeCheckReply:
    """Check a definition as replacing the plant's would, list what differs, and store nothing."""
    edit = plants.replacing_with(sent.document)
    with sent.locating_problems():
        changes, findings = await in_solver_pool(
            service, lambda: plants.try_out(service, plant_id, edit, versions=versions_in(if_match))
        )
    return ChangeCheckReply.model_validate({"changes": changes, **vars(findings)})


@router.post(
    "/v1/definitions/cases",
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}},
)
async def read_cases(_: Engineer, request: Request) -> CasesReply:
    """Read a CSV or xlsx file of cases into a definition with `model: {kind: table}`. Stores nothing."""
    async with form_parts(request, MAX_BYTES_WITH_ROWS, "Leave some cases or columns out.", files=2) as parts:
        definition, cases = (dict(parts).get(name) for name in ("definition", "cases"))
        if definition is None or not isinstance(cases, UploadFile):
            raise InvalidError.at("body", "Send a form with two files, named definition and cases.")
        text = definition.encode() if isinstance(definition, str) else await definition.read(MAX_FILE_BYTES + 1)
        return await run_in_threadpool(_with_cases, text, cases)


def _with_cases(text: bytes, cases: UploadFile) -> CasesReply:
    sent = read_text_definition(text)
    with sent.locating_problems():
        name = quote(cases.filename or "cases")
        read = read_case_file(cases.file, name, parse_definition(sent.document))
    return CasesReply(definition=read.within(sent.document), notes=read.notes)
