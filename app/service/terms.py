"""The version of the definition and the grade under which each measurement was taken."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from app.service.documents import loaded
from app.service.solving.arguments import in_grade
from app.store import events, plants
from app.store.events import Event

Indexes = NDArray[np.int64]
KINDS = ("plant_created", "definition_changed", "mode_changed", "grade_changed")
DOCUMENTS_AT_ONCE = 20


class Terms(NamedTuple):
    version: int
    grade: str | None


@dataclass(frozen=True)
class TermsLog:
    plant_id: str
    events: Sequence[Event]
    terms: Sequence[Terms]  # after each event

    @classmethod
    def read(cls, connection: Connection, plant_id: str) -> "TermsLog":
        logged, terms, grade = events.of_kinds(connection, plant_id, KINDS), [], None
        for event in logged:
            grade = event.details["new"] if event.kind == "grade_changed" else grade
            terms.append(Terms(event.details["version"], grade))
        return cls(plant_id, logged, terms)

    def in_force(self, revisions: Indexes, times: NDArray[np.float64]) -> Indexes:
        """The event that holds for each. `revisions` are the earliest at which it, or one of a later time, had come.

        One that is dated before the plant was made goes by that order alone, as its clock is not the service's.
        """
        by_arrival = np.searchsorted([event.revision for event in self.events], revisions) - 1
        logged_at = np.maximum.accumulate([event.time.timestamp() for event in self.events])
        by_time = np.searchsorted(logged_at, times, "right") - 1
        return np.maximum(np.where(by_time < 0, by_arrival, np.minimum(by_arrival, by_time)), 0)

    def documents(self, connection: Connection, wanted: Collection[Terms]) -> dict[Terms, str]:
        """Without a table's cases."""
        versions, bare = sorted({terms.version for terms in wanted}), dict[int, str]()
        for first in range(0, len(versions), DOCUMENTS_AT_ONCE):
            batch = plants.documents_of(connection, self.plant_id, versions[first : first + DOCUMENTS_AT_ONCE])
            bare |= {version: json.dumps(loaded(text, with_rows=False)) for version, text in batch.items()}
        return {terms: in_grade(bare[terms.version], terms.grade) for terms in wanted}

    def whole_document(self, connection: Connection, terms: Terms) -> str:
        return in_grade(plants.document_of(connection, self.plant_id, terms.version), terms.grade)
