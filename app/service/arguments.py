"""The arguments of a solve, as they travel to a solver process."""

import json
from dataclasses import dataclass
from functools import lru_cache

from app.optimizer.readings import readings
from app.optimizer.records import Measurement, Situation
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

    def limits_broken(self) -> list[str]:
        """By the latest measurement."""
        if not (self.measurements and self.definition.constraints):
            return []
        (latest,) = readings(self.definition, [unpack(*self.measurements[-1])])
        return [name for name, margin in latest.margins.items() if margin is not None and margin < 0]

    def unpacked(self) -> list[Measurement]:
        return [unpack(*measurement) for measurement in self.measurements]
