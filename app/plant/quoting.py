"""Numbers that arrived as text, as templates and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

AS_WRITTEN = {"quoted_numbers": False}
"""The context of a validation that takes no text for a number."""
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?", re.ASCII)


def number_in(value: Any) -> int | float | None:
    """Only where there is no doubt of it: 1,234 and `5 kg` are none."""
    if not isinstance(value, str) or not _PLAIN_NUMBER.fullmatch(text := value.strip()):
        return None
    if text.lstrip("+-").isdigit():
        return int(text)
    return float(text) if math.isfinite(float(text)) else None


def without_quotes(document: Any, error: ValidationError) -> Any:
    """A copy with a number wherever the error wanted one and found it in quotes; the same object if nowhere."""
    for details in error.errors(include_url=False):
        if details["type"] in ("float_type", "int_type") and number_in(details["input"]) is not None:
            document = _unquoted(document, path_in(document, details["loc"]))
    return document


def path_in(document: Any, location: Iterable[Any]) -> list[int | str]:
    """An error's location without the names that pydantic gives to the branches of a union."""
    path = []
    for part in location:
        if (isinstance(document, dict) and part in document) or (isinstance(document, list) and isinstance(part, int)):
            document = document[part]
            path.append(part)
    return path


def _unquoted(value: Any, path: list[Any]) -> Any:
    if not path:
        return value if (number := number_in(value)) is None else number
    copy = value.copy()
    copy[path[0]] = _unquoted(value[path[0]], path[1:])
    return copy
