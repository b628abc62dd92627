"""What is wrong with a definition, and where."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    field: str  # dotted path, such as model.equations.2
    message: str


@dataclass(frozen=True)
class Findings:
    """What is said of a definition that can be used."""

    notes: list[str]
    warnings: list[str]


class DefinitionError(Exception):
    """A definition that cannot be used. Survives pickling, because checks run in worker processes."""

    def __init__(self, problems: list[Problem]) -> None:
        super().__init__(problems)
        self.problems = problems

    @classmethod
    def at(cls, field: str, message: str) -> "DefinitionError":
        return cls([Problem(field, message)])

    def __str__(self) -> str:
        return "; ".join(f"{p.field}: {p.message}" if p.field else p.message for p in self.problems)


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists some."""
    names = list(valid)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name[:100].lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "Remove it."
    return f"Use one of: {', '.join(names[:15])}{', ...' if len(names) > 15 else ''}."
