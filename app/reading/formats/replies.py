"""Signs in a historian's reply that it is not the whole answer. Both kinds come with HTTP 200."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from app.reading.errors import quote

ERROR_KEYS = ("webexception", "errors", "error", "exception", "errormessage")
_MORE_PAGES = re.compile(
    r"(?:odata)?next(?:link|page|cursor|token|url|uri|offset|pagetoken|pagelink|pageurl)?|"
    r"continuation(?:point|token)?|(?:has|is)?more(?:data|results|pages|values)?|hasnext(?:page)?|(?:is)?(?:truncated|partial)"
)
_ENVELOPES = ("links", "paging", "pagination", "meta", "metadata", "pageinfo")


def signs_of_missing_data(documents: Sequence[dict[str, Any]]) -> list[str]:
    """Of pages that were sent together, only the last has to be the end."""
    notes = []
    if more := next(
        (key for key, value in _fields(documents[-1:]) if value and _MORE_PAGES.fullmatch(_word(key))), None
    ):
        notes.append(f"The reply is one page of several: it has {quote(more)}. Send the other pages too.")
    if failure := next((value for key, value in _fields(documents) if value and _word(key) in ERROR_KEYS), None):
        notes.append(f"The reply reports an error, {quote(_first_text(failure))}, so it may be incomplete. Ask again.")
    return notes


def _word(key: str) -> str:
    return re.sub(r"[\W_]", "", key[:100].lower())


def _fields(documents: Sequence[dict[str, Any]]) -> Iterator[tuple[str, Any]]:
    """Of each document that wraps a list: its own, its envelope's, and those of the streams in the list."""
    for document in documents:
        lists = [value for value in document.values() if isinstance(value, list)]
        streams = [item for items in lists for item in items[:5000] if _wraps_samples(item)]
        for part in [document, *streams] if lists else []:
            for key, value in part.items():
                yield from value.items() if isinstance(value, dict) and _word(key) in _ENVELOPES else [(key, value)]


def _wraps_samples(item: Any) -> bool:
    return isinstance(item, dict) and any(item.get(key) for key in ("Items", "samples"))


def _first_text(value: Any) -> str:
    for _ in range(5):
        parts = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
        value = next((part for part in parts if part and isinstance(part, str | list | dict)), value)
    return value if isinstance(value, str) else "with no text"
