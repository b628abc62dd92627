"""From a JSON document to a definition, with problems told in the document's own terms."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError, Problem


def parse_definition(document: Any) -> PlantDefinition:
    """Check the document's shape. This is cheap and safe in any thread; `check_definition` does the rest."""
    if not isinstance(document, dict):
        raise DefinitionError.at("", "A definition is a mapping with the keys id, inputs, outputs and objective.")
    try:
        return PlantDefinition.model_validate(document)
    except ValidationError as error:
        raise DefinitionError(problems_of(error, document)) from None


def problems_of(error: ValidationError, document: Any) -> list[Problem]:
    messages: dict[str, list[str]] = {}
    for details in error.errors()[:50]:
        messages.setdefault(_field(details, document), []).append(_message(details))
    return [Problem(field, " Or: ".join(dict.fromkeys(texts))) for field, texts in messages.items()]


def _field(details: ErrorDetails, document: Any) -> str:
    """The error's path without the names that pydantic gives to the branches of a union."""
    path = []
    for position, part in enumerate(details["loc"], start=1):
        in_mapping = isinstance(document, dict) and part in document
        if in_mapping or (isinstance(document, list) and isinstance(part, int)):
            document = document[part]
            path.append(str(part))
        elif position == len(details["loc"]) and details["type"] in ("missing", "unknown_key"):
            path.append(str(part))
    return ".".join(path).encode(errors="replace").decode()


def _message(details: ErrorDetails) -> str:
    context = details.get("ctx", {})
    match details["type"]:
        case "missing":
            return "This key is required. Add it."
        case "too_long" | "string_too_long":
            what = "characters" if details["type"] == "string_too_long" else "entries"
            return f"This is past the limit of {context['max_length']} {what}. Shorten or split it."
        case "string_pattern_mismatch" if details["loc"] == ("id",):
            return (
                "An id has at most 64 letters, digits, dots, dashes and underscores, and starts with a letter or digit."
            )
        case "model_type" | "dict_type" | "model_attributes_type":
            example = "{expression: x <= 1}" if details["loc"][:1] == ("constraints",) else "{key: value}"
            return f"Give a mapping, such as {example}."
        case "union_tag_invalid":
            return "Set kind to steady_state or batch."
    text = details["msg"].removeprefix("Value error, ").replace("Input should", "This should")
    return text if text.endswith((".", "?")) else f"{text}."
