"""The arguments of a solve, as they travel to a solver process."""

import json
from dataclasses import dataclass
from functools import lru_cache

from app.optimizer.problem.readings import broken_limits
from app.optimizer.records import Measurement, Prediction, Situation
from app.plant.definition import PlantDefinition
from app.plant.parsing import parse_definition


@lru_cache(maxsize=4096)
def parsed(document: str) -> PlantDefinition:
    return parse_definition(json.loads(document))


def unpack(measurement_id: int, content: str) -> Measurement:
    values = json.loads(content)
    return Measurement(
        id=measurement_id,
        inputs=values["inputs"],
        outputs=values["outputs"],
        disturbances=values.get("disturbances", {}),
        setpoint_id=values.get("step_id"),
        standard_errors=values.get("standard_errors", {}),
    )


@dataclass(frozen=True)
class Arguments:
    document: str
    state: str
    measurements: list[tuple[int, str]]
    situation: Situation

    @property
    def definition(self) -> PlantDefinition:
        return parsed(self.document)

    def limits_broken(self, predicted: Prediction | None) -> list[str]:
        """By the latest measurement."""
        if not (self.measurements and self.definition.constraints):
            return []
        noise = {name: limit.noise for name, limit in predicted.constraints.items()} if predicted else {}
        return broken_limits(self.definition, unpack(*self.measurements[-1]), noise)

    def unpacked(self) -> list[Measurement]:
        return [unpack(*measurement) for measurement in self.measurements]
