"""Reads request bodies: within a limit, after the caller is known, and whatever Content-Type curl gave them."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ValidationError

from app.api.dependencies import CurrentService
from app.api.problems import problems_of
from app.plant import files
from app.plant.errors import DefinitionError
from app.plant.limits import MAX_CASES, MAX_TABLE_NUMBERS
from app.service.errors import InvalidError, MalformedError, TooLargeError

Model = TypeVar("Model", bound=BaseModel)
MAX_DEPTH = 32


async def read_bytes(request: Request, limit: int, setting: str) -> bytes:
    """`setting` names the limit in the refusal."""
    refusal = TooLargeError(f"The body is past the limit of {limit:,} bytes ({setting}). Send it in parts.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise refusal
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise refusal
    return bytes(body)


async def _body(request: Request, service: CurrentService) -> bytes:
    return await read_bytes(request, service.settings.max_body_bytes, "RTO_MAX_BODY_BYTES")


Body = Annotated[bytes, Depends(_body)]


def parse_json(body: bytes) -> Any:
    """NaN and infinity pass, for the check of the field that holds them to name it."""
    if not body.strip():
        raise MalformedError.at("body", "This request needs a JSON body. /docs has an example.")
    try:
        return json.loads(body, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise MalformedError.at("body", f"This is not JSON: {error.msg} at {where}. Mend it there.") from None
    except UnicodeDecodeError:
        raise MalformedError.at("body", "This is not UTF-8 text. Save it as UTF-8, uncompressed.") from None
    except (RecursionError, ValueError):
        raise MalformedError.at("body", "This nests too deeply or has an endless number. Simplify it.") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated = next(key for key, _ in pairs if mapping.pop(key, pairs) is pairs)
        raise MalformedError.at(repeated[:100], "This key is given twice. Keep one.")
    return mapping


def validate(model: type[Model], document: Any, prefix: str = "") -> Model:
    if not isinstance(document, dict):
        raise InvalidError.at(prefix.rstrip(".") or "body", "Give a JSON object. /docs has an example.")
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InvalidError.of(problems_of(error.errors(), prefix=prefix)) from None


def parse(model: type[Model], body: bytes) -> Model:
    """No body at all is read as an empty object."""
    return validate(model, parse_json(body) if body.strip() else {})


@dataclass
class SentDefinition:
    document: Any
    file: files.DefinitionFile | None = None

    @contextmanager
    def locating_problems(self) -> Iterator[None]:
        """Add line numbers to the problems of a definition that came as text."""
        try:
            yield
        except DefinitionError as error:
            if self.file is None:
                raise
            lines = {item.field: self.file.line_of(item.field) for item in error.problems}
            raise InvalidError(str(error), error.problems, lines=lines) from None


async def _definition(request: Request) -> SentDefinition:
    body = await read_bytes(request, files.MAX_BYTES_WITH_ROWS, "the size of a definition with a table")
    if len(body) > files.size_limit(body) or files.has_too_many_values(body):
        raise TooLargeError(
            f"A definition is at most {files.MAX_FILE_BYTES:,} bytes. As JSON it may also hold a table of up to "
            f"{MAX_CASES:,} cases and {MAX_TABLE_NUMBERS:,} numbers. Shorten it."
        )
    is_json = request.headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json")
    return await run_in_threadpool(_read_json_definition if is_json else read_text_definition, body)


DefinitionBody = Annotated[SentDefinition, Depends(_definition)]


def _read_json_definition(body: bytes) -> SentDefinition:
    document = parse_json(body)
    _check_plain(document, [])
    return SentDefinition(document)


def read_text_definition(body: bytes) -> SentDefinition:
    try:
        file = files.read_definition(body)
    except files.FileError as error:
        raise InvalidError(str(error), error.problems, lines={"": error.line}) from None
    return SentDefinition(file.document, file)


def _check_plain(value: Any, path: list[Any]) -> None:
    if len(path) > MAX_DEPTH:
        raise InvalidError.at(str(path[0])[:100], f"This nests past the limit of {MAX_DEPTH} levels. Flatten it.")
    if isinstance(value, float) and not math.isfinite(value):
        raise InvalidError.at(".".join(map(str, path)), "Give a finite number.")
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check_plain(item, [*path, key])
