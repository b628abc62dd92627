"""Whether a ready-made row is an earlier one that has been sent again, with cells changed or filled in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.historian.steady.channels import Channel
from app.historian.steady.points import OperatingPoint, group_values


@dataclass(frozen=True)
class Comparison:
    """Of the cells that the new row has."""

    equal: list[Channel]
    changed: list[Channel]
    filled: list[Channel]

    @classmethod
    def of(cls, plant: Sequence[Channel], old: OperatingPoint, new: OperatingPoint) -> "Comparison":
        comparison = cls([], [], [])
        for channel in plant:
            before, after = old.value_of(channel), new.value_of(channel)
            if math.isnan(after):
                continue
            is_equal = math.isclose(before, after, rel_tol=1e-9) and old.beyond.get(channel.name) == new.beyond.get(
                channel.name
            )
            group = comparison.equal if is_equal else comparison.filled if math.isnan(before) else comparison.changed
            group.append(channel)
        return comparison

    def is_one_row(self, *, has_a_clock: bool) -> bool:
        """Rows with no time, or only a date, may be repeated trials. So little of those may have changed."""
        most_changed = len(self.equal) if has_a_clock else min(1, len(self.equal) - 1)
        return bool(self.equal) and len(self.changed) <= most_changed


def combined(plant: Sequence[Channel], old: OperatingPoint, new: OperatingPoint) -> OperatingPoint:
    """The new row, with the old one's cells where it has none."""
    sources = {channel: old if math.isnan(new.value_of(channel)) else new for channel in plant}
    values = group_values(plant, {channel: point.value_of(channel) for channel, point in sources.items()})
    beyond = {
        channel.name: point.beyond[channel.name] for channel, point in sources.items() if channel.name in point.beyond
    }
    return replace(new, time=old.time if new.time is None else new.time, values=values, beyond=beyond)
