"""The OpenAPI document. Routes read their own bodies, so they describe them here."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api import problems
from app.api.guard import is_public

_REFERENCE = "#/components/schemas/{model}"
_referenced: dict[type[BaseModel], None] = {}


def schema_of(model: type[BaseModel]) -> dict[str, Any]:
    _referenced[model] = None
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def request_body(
    schema: dict[str, Any],
    examples: Mapping[str, Any],
    *,
    media_types: tuple[str, ...] = ("application/json",),
    required: bool = True,
) -> dict[str, Any]:
    """For a route's `openapi_extra`."""
    content = {"schema": schema, "examples": {name: {"value": value} for name, value in examples.items()}}
    return {"requestBody": {"required": required, "content": dict.fromkeys(media_types, content)}}


def install(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        if "securitySchemes" not in document["components"]:
            _complete(document)
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    content = {problems.MEDIA_TYPE: {"schema": schema_of(problems.ProblemDocument)}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            responses.pop("422", None)
            responses["4XX"] = {"description": "Refused, and nothing was stored.", "content": content}
            responses["503"] = {"description": "Try again after `Retry-After` seconds.", "content": content}
            if not is_public(path):
                operation["security"] = [{"key": []}, {}]
    components = document["components"]
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "From `rto keys create`. Needed once any exists."}
    }
    _, found = models_json_schema([(model, "validation") for model in _referenced], ref_template=_REFERENCE)
    schemas = found["$defs"] | components["schemas"]
    unused = ("HTTPValidationError", "ValidationError")
    components["schemas"] = {name: schemas[name] for name in sorted(schemas) if name not in unused}
