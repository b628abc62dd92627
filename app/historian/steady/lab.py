"""Lab results: rare, late, and stamped with when the sample was drawn."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from app.historian.steady.channels import Channel
from app.plant.definition import PlantDefinition
from app.plant.fields import NAME_PATTERN
from app.reading.series import Series, microseconds


@dataclass(frozen=True)
class LabResult:
    channel: Channel
    time: int
    value: float
    side: int = 0  # on which the truth lies, if it was beyond the range

    @property
    def mark(self) -> str:
        return lab_mark(self.channel, self.time + microseconds(self.channel.signal.delay))


def lab_mark(channel: Channel, stamp: int) -> str:
    return f"lab {channel.name} {stamp}"


def lab_results(channel: Channel, series: Series, window: int) -> list[LabResult]:
    """The new results in a tag. A historian that fills every row repeats the last result until the next."""
    good = series.take(~np.isnan(series.values))
    if not len(good):
        return []
    repeats = (np.diff(good.values) == 0) & (np.diff(good.times) <= window)
    # When the data starts with a value that is being repeated, it was drawn at some earlier, unknown time.
    fresh = good.take(~np.concatenate([repeats[:1] if len(repeats) else [False], repeats]))
    sides = [0] * len(fresh) if fresh.kinds is None else fresh.kinds.tolist()
    return [LabResult(channel, *each) for each in zip(fresh.times.tolist(), fresh.values.tolist(), sides, strict=True)]


def used_with(definition: PlantDefinition, variables: Collection[str]) -> set[str]:
    """The names that share the objective or a constraint with any of these variables."""
    expressions = [definition.objective.expression, *(c.expression for c in definition.constraints.values())]
    mentioned = [set(re.findall(NAME_PATTERN, expression)) for expression in expressions]
    return {name for group in mentioned if not group.isdisjoint(variables) for name in group}
