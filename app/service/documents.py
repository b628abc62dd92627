"""Operations on JSON documents."""

from typing import Any


def merge_patch(target: Any, patch: Any) -> Any:
    """RFC 7396. Keys keep their order, and new ones go last."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge_patch(merged.get(key), value)
    return merged


def differences(old: Any, new: Any, path: str = "") -> list[dict[str, Any]]:
    """Each value that differs, as {field, old, new}."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [{"field": path, "old": old, "new": new}]
    prefix = f"{path}." if path else ""
    return [found for key in old | new for found in differences(old.get(key), new.get(key), prefix + key)]
