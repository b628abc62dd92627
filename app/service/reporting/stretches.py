"""Runs of measurements that one set of GPs can value, as they travel to a solver process."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.optimizer.records import KnownChange
from app.plant.definition import PlantDefinition
from app.plant.parsing import parse_definition
from app.service.context import Service
from app.service.reporting.hands import HandMoves
from app.service.reporting.timeline import Indexes, Timeline
from app.service.solving.arguments import PackedStretch
from app.service.terms import Terms


@dataclass(frozen=True)
class Piece:
    places: Indexes
    definitions: list[PlantDefinition]  # of each place
    packed: PackedStretch


def pieces_of(
    service: Service, timeline: Timeline, hands: HandMoves, wanted: Indexes, evidence: Indexes
) -> Iterator[Piece]:
    with service.database.read() as connection:
        documents = timeline.log.documents(connection, set(timeline.terms_of(wanted)))
    definitions = {terms: parse_definition(json.loads(text)) for terms, text in documents.items()}
    shapes = {terms: _shape_of(definition) for terms, definition in definitions.items()}
    keys = list(zip(map(shapes.get, timeline.terms_of(wanted)), timeline.baseline_of[wanted].tolist(), strict=True))
    for places in np.split(wanted, [index for index in range(1, len(keys)) if keys[index] != keys[index - 1]]):
        with service.database.read() as connection:
            packed = _packed(connection, timeline, hands, places, evidence, documents)
        yield Piece(places, [definitions[terms] for terms in timeline.terms_of(places)], packed)


def _packed(
    connection: Connection,
    timeline: Timeline,
    hands: HandMoves,
    places: Indexes,
    evidence: Indexes,
    documents: Mapping[Terms, str],
) -> PackedStretch:
    """Places stand for ids, since they count by time."""
    terms_of = timeline.terms_of(places)
    distinct = sorted(dict.fromkeys(terms_of), key=lambda terms: terms.version)
    last = timeline.log.whole_document(connection, distinct[-1])
    reported = [KnownChange(row.after_measurement, outputs=tuple(row.outputs or ())) for row in timeline.reported]
    return PackedStretch(
        measurements=timeline.packed(connection, places),
        documents=[*(documents[terms] for terms in distinct[:-1]), last],
        definition_of=np.array([distinct.index(terms) for terms in terms_of]),
        baselines=[timeline.baseline_at(places[terms_of.index(terms)]) for terms in distinct],
        evidence=timeline.packed(connection, evidence),
        changes=[*map(KnownChange, timeline.changes), *reported],
        hand_shares={label: shares[places] for label, shares in hands.shares.items()},
        moved_by_hand=(hands.places + 1).tolist(),
        flagged=(places[timeline.is_flagged[places]] + 1).tolist(),
    )


def _shape_of(definition: PlantDefinition) -> object:
    variables = {**definition.inputs, **definition.disturbances, **definition.outputs}
    sizes = [(name, getattr(spec, "size", None)) for name, spec in variables.items()]
    limits = " ".join(limit.expression for limit in definition.constraints.values())
    named = [definition.outputs.keys() & re.findall(r"\w+", text) for text in (definition.objective.expression, limits)]
    return sizes, len(definition.inputs), len(definition.outputs), named, definition.objective_unit
