"""An operating point found in data, ready to become a measurement."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.historian.steady.channels import Channel, Role
from app.plant.paths import Path


@dataclass(frozen=True)
class OperatingPoint:
    time: int | None
    values: dict[Role, dict[str, Any]]
    standard_errors: dict[str, float] = field(default_factory=dict)
    period: tuple[int, int] | None = None
    """The span of time that it uses up: no other is found in it."""
    marks: list[str] = field(default_factory=list)
    """Name the lab results or the row that it uses up."""
    path: Path | None = None
    """Of the inputs and disturbances, unless they had come to rest."""

    def value_of(self, channel: Channel) -> float:
        """NaN if it has none."""
        value = self.values[channel.role].get(channel.variable)
        value = value if value is None or channel.index is None else value[channel.index]
        return math.nan if value is None else value


def group_values(plant: Sequence[Channel], values: Mapping[Channel, float]) -> dict[Role, dict[str, Any]]:
    """By role and variable. An output that has no value is None; such a disturbance is left out."""
    grouped: dict[Role, dict[str, Any]] = {"inputs": {}, "outputs": {}, "disturbances": {}}
    for channel in plant:
        number = float(values.get(channel, math.nan))
        value = None if math.isnan(number) else number
        if channel.index is not None:
            grouped[channel.role].setdefault(channel.variable, []).append(value)
        elif value is not None or channel.role != "disturbances":
            grouped[channel.role][channel.variable] = value
    return grouped
