"""Operations on JSON documents."""

import json
from functools import lru_cache
from typing import Any

from app.plant.grades import merge_patch


def differences(old: Any, new: Any, path: str = "") -> list[dict[str, Any]]:
    """Each value that differs, as {field, old, new}."""
    if path == "model" and (rows_of({path: old}) or rows_of({path: new})):
        old, new = _with_rows_counted(old, new)
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [{"field": path, "old": old, "new": new}]
    prefix = f"{path}." if path else ""
    return [found for key in old | new for found in differences(old.get(key), new.get(key), prefix + key)]


def _with_rows_counted(*models: Any) -> list[Any]:
    """Nobody reads thousands of cases in a list of changes."""
    before, after = (rows_of({"model": model}) for model in models)
    other = " other" if before and after and before != after and len(before) == len(after) else ""
    counts = (f"{len(before or ()):,} cases", f"{len(after or ()):,}{other} cases")
    return [m | {"rows": n} if rows else m for m, n, rows in zip(models, counts, (before, after), strict=True)]


def rows_of(document: Any) -> list[Any] | None:
    """A table model's cases."""
    model = document.get("model") if isinstance(document, dict) else None
    rows = model.get("rows") if isinstance(model, dict) else None
    return rows if isinstance(rows, list) else None


def without_rows(document: Any) -> Any:
    if rows_of(document) is None:
        return document
    return document | {"model": {"kind": "table"} | {k: v for k, v in document["model"].items() if k != "rows"}}


def keeping_rows(document: Any, old: Any) -> Any:
    """A table with neither rows nor a file keeps the cases of the definition that it replaces."""
    model = document.get("model") if isinstance(document, dict) else None
    is_bare = isinstance(model, dict) and model.get("kind") == "table" and model.keys().isdisjoint(("rows", "file"))
    return merge_patch(document, {"model": {"rows": rows_of(old)}}) if is_bare and rows_of(old) else document


def loaded(text: str, *, with_rows: bool) -> Any:
    return json.loads(text if with_rows or '"rows"' not in text else _text_without_rows(text))


@lru_cache(maxsize=32)
def _text_without_rows(text: str) -> str:
    """The console asks every few seconds."""
    return json.dumps(without_rows(json.loads(text)))
