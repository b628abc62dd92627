"""The arguments of a solve, as they travel to a solver process."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.readings import broken_limits
from app.optimizer.records import Decision, KnownChange, Measurement, Point, Situation
from app.plant.definition import PlantDefinition
from app.plant.grades import with_grade
from app.plant.parsing import parse_definition
from app.service.solving.packing import Packed, unpack
from app.store.columns import to_json

LARGE_DOCUMENT = 100_000


def parsed(document: str) -> PlantDefinition:
    return (_parsed_large if len(document) > LARGE_DOCUMENT else _parsed_small)(document)


def _parse(document: str) -> PlantDefinition:
    return parse_definition(json.loads(document))


_parsed_small, _parsed_large = lru_cache(maxsize=4096)(_parse), lru_cache(maxsize=32)(_parse)


def in_grade(document: str, grade: str | None) -> str:
    """The definition that holds under a grade, or under none."""
    if '"grades"' not in document:
        return document
    return (_in_grade_large if len(document) > LARGE_DOCUMENT else _in_grade_small)(document, grade)


def _in_grade(document: str, grade: str | None) -> str:
    return to_json(with_grade(json.loads(document), grade))


_in_grade_small, _in_grade_large = lru_cache(maxsize=4096)(_in_grade), lru_cache(maxsize=32)(_in_grade)


@dataclass(frozen=True)
class PackedStretch:
    """As `app.optimizer.valuing.stretch.Stretch`."""

    measurements: list[Packed]
    documents: list[str]
    definition_of: NDArray[np.int64]
    baselines: list[Point | None]
    evidence: list[Packed]
    changes: list[KnownChange]
    hand_shares: dict[str, NDArray[np.float64]]
    moved_by_hand: list[int]
    flagged: list[int]


@dataclass(frozen=True)
class Arguments:
    document: str  # in its grade
    state: str
    measurements: list[Packed]
    situation: Situation

    @property
    def definition(self) -> PlantDefinition:
        return parsed(self.document)

    def limits_broken(self, decision: Decision) -> list[str]:
        """By the latest measurement."""
        if not (self.measurements and self.definition.constraints):
            return []
        predicted, latest = decision.predicted, unpack(self.measurements[-1:])[0]
        withdrawn = self.situation.withdrawn.get(latest.id, ())
        latest = replace(latest, outputs={name: v for name, v in latest.outputs.items() if name not in withdrawn})
        # A reading that was vouched for counts, unless the step has set it aside.
        is_set_aside = latest.id in decision.flagged
        doubted = {alarm.variable for alarm in decision.alarms if alarm.kind.startswith("output_") and is_set_aside}
        noise = {name: limit.noise for name, limit in predicted.constraints.items()} if predicted else {}
        # One reading says nothing of a rolling mean, so there the step's own finding counts.
        limits = self.definition.constraints
        alarmed = [alarm.variable for alarm in decision.alarms if alarm.kind == "limit_broken"]
        broken = broken_limits(self.definition, latest, noise, doubted)
        return [name for name, limit in limits.items() if name in (alarmed if limit.averaged_over else broken)]

    def unpacked(self) -> list[Measurement]:
        return unpack(self.measurements)
