"""From a JSON document to a definition, with problems told in the document's own terms."""

import re
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError, Problem
from app.plant.quoting import AS_WRITTEN, path_in, without_quotes

_NUMBER_IN_TEXT = re.compile(r"([-+]?\.?\d[\d.,]{0,30}(?:[eE][-+]?\d{1,3})?) ?([^\W\d]\S{0,10}|[%°]\w?)?")
_NAMED_ENTRIES = {
    "inputs": "{flow: {lower: 1, upper: 5}}",
    "outputs": "{purity: {unit: wt%}}",
    "disturbances": "{ambient: {nominal: 20}}",
    "parameters": "{price: 3.5}",
    "constraints": "{on_spec: {expression: purity >= 95}}",
    "start": "{flow: 2}",
}


def parse_definition(document: Any) -> PlantDefinition:
    """Check the document's shape. This is cheap and safe in any thread; `check_definition` does the rest."""
    if not isinstance(document, dict):
        raise DefinitionError.at("", "A definition is a mapping with the keys id, inputs, outputs and objective.")
    try:
        return PlantDefinition.model_validate(document)
    except ValidationError as error:
        raise DefinitionError(problems_of(error, document)) from None


def with_plain_numbers(document: Any) -> Any:
    """The document as it is stored, so that whoever reads it back finds no number in quotes."""
    try:
        PlantDefinition.model_validate(document, context=AS_WRITTEN)
    except ValidationError as error:
        return without_quotes(document, error)
    return document


def problems_of(error: ValidationError, document: Any) -> list[Problem]:
    messages: dict[str, list[str]] = {}
    quoted: dict[str, list[str]] = {}
    for details in error.errors()[:50]:
        field = _field(details, document)
        messages.setdefault(field, []).append(_message(details))
        if mend := _mend_of_text(details):
            quoted[field] = [mend]
    messages |= quoted  # what else the field could have been is then beside the point
    return [Problem(field, " Or: ".join(dict.fromkeys(texts))) for field, texts in messages.items()]


def _mend_of_text(details: ErrorDetails) -> str | None:
    """For a number or a flag that arrived as text."""
    text = details["input"].strip() if isinstance(details["input"], str) else ""
    if details["type"] == "bool_type" and text.lower() in ("true", "false"):
        return f"This is text. Remove the quotes: write {text.lower()}."
    if details["type"] not in ("float_type", "int_type") or not (match := _NUMBER_IN_TEXT.fullmatch(text)):
        return None
    number, unit = match.groups()
    if "," in number:
        return f"{text!r} is text. Write the number with a decimal point, and with no comma or quotes."
    if unit:
        return f"{text!r} is text. Write the number alone, with no unit or quotes."
    return f"This is text, not a number. Remove the quotes: write {number}."


def _field(details: ErrorDetails, document: Any) -> str:
    is_absent = details["type"] == "missing"
    path = path_in(document, details["loc"][:-1] if is_absent else details["loc"])
    if is_absent or (details["type"] == "unknown_key" and path[-1:] != [details["loc"][-1]]):
        path.append(details["loc"][-1])
    return ".".join(map(str, path)).encode(errors="replace").decode()


def _message(details: ErrorDetails) -> str:
    context = details.get("ctx", {})
    match details["type"]:
        case "missing":
            return "This key is required. Add it."
        case "too_long" if details["loc"][-1] == "rows":
            return f"The table is past the limit of {context['max_length']:,} cases. Leave some out."
        case "too_long" | "string_too_long":
            what = "characters" if details["type"] == "string_too_long" else "entries"
            return f"This is past the limit of {context['max_length']} {what}. Shorten or split it."
        case "string_pattern_mismatch" if details["loc"] == ("id",):
            return (
                "An id has at most 64 letters, digits, dots, dashes and underscores, and starts with a letter or digit."
            )
        case "dict_type" if len(details["loc"]) == 1 and details["loc"][0] in _NAMED_ENTRIES:
            example = _NAMED_ENTRIES[str(details["loc"][0])]
            return f"Give each entry a name as its key, with no dash before it, as in {example}."
        case "model_type" | "dict_type" | "model_attributes_type":
            example = "{expression: x <= 1}" if details["loc"][:1] == ("constraints",) else "{key: value}"
            return f"Give a mapping, such as {example}."
        case "union_tag_invalid":
            return "Set kind to steady_state, batch or table."
    text = details["msg"].removeprefix("Value error, ").replace("Input should", "This should")
    return text if text.endswith((".", "?")) else f"{text}."
