"""The arguments of a solve, as they travel to a solver process."""

import json
from dataclasses import dataclass
from functools import lru_cache

from app.optimizer.problem.readings import readings
from app.optimizer.records import Measurement, Prediction, Situation
from app.plant.definition import PlantDefinition
from app.plant.parsing import parse_definition

DEADBAND = 2.5  # standard deviations of one reading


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
        """By the latest measurement, and by more than its noise: beside a limit, many sound readings fall just over."""
        if not (self.measurements and self.definition.constraints):
            return []
        (latest,) = readings(self.definition, [unpack(*self.measurements[-1])])
        deadbands = {name: DEADBAND * limit.noise for name, limit in predicted.constraints.items()} if predicted else {}
        return [name for name, margin in latest.margins.items() if margin and margin < -deadbands.get(name, 0.0)]

    def unpacked(self) -> list[Measurement]:
        return [unpack(*measurement) for measurement in self.measurements]
