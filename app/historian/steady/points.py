"""An operating point found in data, ready to become a measurement."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.historian.steady.channels import Channel, Role
from app.plant.paths import Path
from app.reading.beyond import ABOVE, BELOW
from app.reading.series import Series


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
    beyond: dict[str, str] = field(default_factory=dict)
    """The outputs that were beyond their instrument's range, each with `>` or `<`."""
    may_repeat: list[str] = field(default_factory=list)
    """The outputs whose samples show why they may read the same again."""

    def value_of(self, channel: Channel) -> float:
        """NaN if it has none."""
        value = self.values[channel.role].get(channel.variable)
        if isinstance(value, list):  # one that is stored may be older than the vector's size
            value = value[channel.index] if channel.index is not None and channel.index < len(value) else None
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


def beyond_in(data: Mapping[Channel, Series], channels: Iterable[Channel], start: int, end: int) -> dict[str, str]:
    """Of the samples that stand from `start` to `end`, both included."""
    found: dict[str, str] = {}
    for channel in channels:
        if (kinds := data[channel].kinds) is not None:
            lower, upper = np.searchsorted(data[channel].times, [start, end], "right")
            found |= as_signs({channel: kinds[max(lower - 1, 0) : upper].tolist()})
    return found


def as_signs(sides: Mapping[Channel, Collection[int]]) -> dict[str, str]:
    signs = ((BELOW, "<"), (ABOVE, ">"))
    return {channel.name: sign for channel, own in sides.items() for side, sign in signs if side in own}
