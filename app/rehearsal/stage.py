"""What a rehearsal needs of a definition, and what it has to leave out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError
from app.plant.parsing import parse_definition

Document = dict[str, Any]


def with_no_approvals(document: Document) -> Document:
    """For a loop with no operator."""

    def unasked(may_stop: Any) -> Any:
        return list(map(bool, may_stop)) if isinstance(may_stop, list) else bool(may_stop)

    inputs = {
        name: spec | {"may_stop": unasked(spec["may_stop"])} if "may_stop" in spec else spec
        for name, spec in document["inputs"].items()
    }
    return document | {"mode": "auto", "inputs": inputs}


@dataclass(frozen=True)
class Stage:
    document: Document
    left_out: list[str]  # limits on outputs that the model lacks
    lab_interval: float | None = None  # seconds between results, if the engineer has said

    @classmethod
    def of(cls, document: Document, lab_interval: float | None = None) -> "Stage":
        """The document has been checked. Raises DefinitionError if no plant can be drawn around it."""
        definition = parse_definition(document)
        plant = compile_plant(definition)
        statement, lacking = plant.statement, plant.uses_output & ~plant.modelled
        if definition.model is None or lacking[0].any():
            needed = plant.uses_output.any(axis=0) if definition.model is None else lacking[0]
            names = ", ".join(dict.fromkeys(statement.outputs.names[index] for index in np.flatnonzero(needed)))
            raise DefinitionError.at(
                "model",
                f"A rehearsal draws plants around a model, so it needs one for {names or 'an output'}. "
                "Rough formulas under model.outputs will do, or a simulator's cases: see rto tabulate.",
            )
        if definition.start is None:
            raise DefinitionError.at(
                "start", "A rehearsal counts the gain from a start. Give the usual operating point."
            )
        if not (statement.upper > statement.lower).any():
            raise DefinitionError.at("inputs", "Every input is fixed by equal bounds, so there is nothing to rehearse.")
        left_out = [name for name in definition.constraints if lacking[statement.rows_of(name)].any()]
        kept = {name: spec for name, spec in (document.get("constraints") or {}).items() if name not in left_out}
        return cls(document | {"constraints": kept}, left_out, lab_interval)

    @cached_property
    def definition(self) -> PlantDefinition:
        return parse_definition(self.document)
