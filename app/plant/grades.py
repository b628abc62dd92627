"""Grades: named merge patches of a definition's document."""

from collections.abc import Collection
from typing import Any

from pydantic import field_validator

from app.plant.errors import DefinitionError, suggest
from app.plant.fields import Name, Section, Text

PATCHED_SECTIONS = ("inputs", "parameters", "objective", "constraints")


class GradeBounds(Section):
    lower: Any = None
    upper: Any = None


class Grade(Section):
    """A merge patch: a value replaces the definition's, and null removes it. The result is checked as a definition."""

    description: Text | None = None
    inputs: dict[Name, GradeBounds] = {}
    parameters: dict[str, Any] = {}
    objective: dict[str, Any] = {}
    constraints: dict[str, Any] = {}

    @field_validator(*PATCHED_SECTIONS, mode="before")
    @classmethod
    def _allow_an_empty_section(cls, section: Any) -> Any:
        return {} if section is None else section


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


def require_grade(grades: Collection[str], name: str | None) -> None:
    if name is not None and name not in grades:
        mend = suggest(name, grades) if grades else "An engineer can add it under `grades` in the definition."
        raise DefinitionError.at("grade", f"The plant has no grade '{name[:100]}'. {mend}")


def with_grade(document: dict[str, Any], name: str | None) -> dict[str, Any]:
    """The definition that holds under a grade, or under none. It has no grades of its own."""
    grades = document.get("grades") or {}
    require_grade(grades, name)
    patch = {key: value for key, value in (grades.get(name) or {}).items() if key in PATCHED_SECTIONS and value}
    return merge_patch(document, {**patch, "grades": None})
