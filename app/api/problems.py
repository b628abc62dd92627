"""Every error as an RFC 9457 problem document."""

import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.api import methods
from app.plant.errors import DefinitionError, Problem
from app.service import errors, metrics
from app.store.database import DatabaseUnavailableError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type, int] = {
    errors.MalformedError: 400,
    errors.UnauthenticatedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.ArchivedError: 410,
    errors.VersionMismatchError: 412,
    errors.TooLargeError: 413,
    errors.InvalidError: 422,
    errors.BusyError: 503,
}
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}
EXPECTED = (
    errors.ServiceError,
    DefinitionError,
    DatabaseUnavailableError,
    RequestValidationError,
    HTTPException,
    ClientDisconnect,
)


class FieldProblem(BaseModel):
    field: str = Field(description="A dotted path into the body, or the name of a parameter or header.")
    message: str
    line: int | None = Field(None, description="In a definition that was sent as text.")


class ProblemDocument(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldProblem]


def problem(
    status: int,
    detail: str,
    problems: Sequence[Problem] = (),
    headers: Mapping[str, str] | None = None,
    *,
    lines: Mapping[str, int | None] | None = None,
    **extra: Any,
) -> Response:
    listed = [vars(item) | ({"line": lines.get(item.field)} if lines else {}) for item in problems]
    head = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    text = json.dumps(head | {"errors": listed} | extra, ensure_ascii=False)
    # A message may quote a broken character from the request.
    return Response(text.encode(errors="replace"), status, {**HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def problems_of(details: Sequence[Any], *, skip: int = 0, prefix: str = "") -> list[Problem]:
    """From pydantic's errors. `skip` drops leading parts of each path."""
    return [Problem(prefix + ".".join(map(str, item["loc"][skip:])), _message(item)) for item in details]


def _message(item: Any) -> str:
    match item["type"]:
        case "missing":
            return "This is required. Add it."
        case "too_long" | "string_too_long":
            return f"This is past the limit of {item['ctx']['max_length']:,}. Shorten or split it."
        case "model_type" | "dict_type":
            return "Give a JSON object."
    text = item["msg"].removeprefix("Value error, ").replace("Input should", "This should")
    return text if text.endswith((".", "?")) else f"{text}."


def response_for(error: Exception) -> Response:
    match error:
        case errors.ServiceError():
            status = next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)
            return problem(status, str(error), error.problems, **error.extra)
        case DefinitionError():
            return problem(422, str(error), error.problems)
        case RequestValidationError():
            return response_for(errors.InvalidError.of(problems_of(error.errors(), skip=1)))
        case HTTPException(status_code=404):
            return problem(404, "There is nothing at this path. /docs lists the routes.", headers=error.headers)
        case HTTPException():
            return problem(error.status_code, str(error.detail), headers=error.headers)
        case ClientDisconnect():
            return problem(400, "The body was cut short. Send it again.")
        case DatabaseUnavailableError():
            metrics.DATABASE_ERRORS.inc()
            log.error("The database is unavailable: %s", error)
            return problem(503, "The database is unavailable or full. Send the request again in a moment.")
    log.error("A request failed", exc_info=error)
    return problem(500, "The service met an internal error. Its log has the cause, under this reply's X-Request-ID.")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException) and error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            allowed = ", ".join(methods.allowed_at(request))
            return problem(405, f"This path takes {allowed}. /docs lists the routes.", headers={"Allow": allowed})
        return response_for(error)

    for kind in EXPECTED:
        app.add_exception_handler(kind, handle)
