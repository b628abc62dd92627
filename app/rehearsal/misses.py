"""How often each limit was broken, and by how much in its own unit."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from app.optimizer.records import Record
from app.plant.definition import PlantDefinition
from app.plant.language.expression import Node, parse_relation
from app.plant.statement import Statement
from app.rehearsal.trial import Trial


class LimitRecord(Record):
    expression: str
    unit: str | None
    """The constraint's, or that of the one variable that it limits."""
    broken_share: float
    """Of all setpoints."""
    worst: float
    """The furthest that any setpoint was past it, in its own unit."""
    worst_side: Literal["above", "below"] | None
    """Null if it was never broken."""
    worst_share: float | None
    """`worst` as a share of the limit. Null for a limit of 0."""


def misses(definition: PlantDefinition, trials: Sequence[Trial]) -> dict[str, LimitRecord]:
    statement = Statement(definition)
    excess = np.concatenate([np.where(trial.is_broken, trial.excess[1:], 0.0) for trial in trials])
    found = {}
    for name, spec in definition.constraints.items():
        sides = np.array(statement.rows_of(name)) - 1
        place = int(np.argmax(excess[:, sides].max(axis=0)))
        worst, size = excess[:, sides].max(), trials[0].limit_sizes[sides[place]]
        subject, is_capped = _subject(definition, spec.expression)
        found[name] = LimitRecord(
            expression=spec.expression,
            unit=spec.unit or _unit_of(definition, subject),
            broken_share=excess[:, sides].any(axis=1).mean(),
            worst=worst,
            worst_side=("above" if is_capped[place * len(is_capped) // len(sides)] else "below") if worst else None,
            worst_share=worst / size if size else None,
        )
    return found


def _subject(definition: PlantDefinition, expression: str) -> tuple[Node, list[bool]]:
    """The term that is limited, and for each side of the limit whether it is an upper one."""
    relation = parse_relation(expression)
    if len(relation.terms) > 2:
        return relation.terms[1], [False, True]

    def weight(term: Node) -> list[bool]:
        return [not variables.keys().isdisjoint(term.names()) for variables in (definition.outputs, definition.inputs)]

    subject = max(relation.terms, key=weight)
    is_capped = (subject is relation.terms[0]) == (relation.comparisons[0] == "<=")
    return subject, [is_capped] if relation.comparisons[0] in ("<=", ">=") else [is_capped, not is_capped]


def _unit_of(definition: PlantDefinition, term: Node) -> str | None:
    while term.kind in ("element", "slice"):
        term = term.children[0]
    variables = definition.inputs | definition.outputs | definition.disturbances
    return variables[term.value].unit if term.kind == "name" and term.value in variables else None
