"""A plant's variables, one element at a time, and the tags that feed them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from app.historian.steady.range_ends import RangeEnds
from app.plant.definition import Disturbance, Input, Output, PlantDefinition
from app.plant.layout import Layout
from app.plant.limits import MAX_MAGNITUDE
from app.plant.switching.units import NO_UNIT, Units
from app.reading import beyond, names
from app.reading.errors import ReadError, quote
from app.reading.series import Series, Values, microseconds

Role = Literal["inputs", "outputs", "disturbances"]


@dataclass(frozen=True, eq=False)
class Channel:
    variable: str
    index: int | None  # in a vector
    role: Role
    tag: str
    signal: Input | Output | Disturbance
    stopped_below: float = 0.0  # of a unit that may stop, whose meter then reads a little off zero
    runs_with: "Channel | None" = None
    range_ends: RangeEnds | None = None  # of an output

    @property
    def name(self) -> str:
        return self.variable if self.index is None else f"{self.variable}[{self.index}]"

    @property
    def key(self) -> str:
        """What its samples are stored under."""
        return names.key(self.tag)

    @property
    def is_output(self) -> bool:
        return self.role == "outputs"

    @property
    def is_lab_result(self) -> bool:
        return self.is_output and self.signal.lab

    @property
    def may_be_flat(self) -> bool:
        return not isinstance(self.signal, Output) or self.signal.may_be_flat or self.signal.is_exact(self.index or 0)

    @property
    def may_be_silent(self) -> bool:
        """Whether a window needs no samples of its own."""
        return self.may_be_flat or self.signal.interpolation is not None

    @property
    def is_linear(self) -> bool:
        return self.signal.interpolation == "linear" and not self.signal.lab

    @property
    def source(self) -> tuple[object, ...]:
        """All that says how its samples are read."""
        signal = self.signal
        return self.key, signal.scale, signal.offset, signal.delay, signal.valid.ends, signal.interpolation

    @property
    def span(self) -> float | None:
        """Between its bounds, if it has two that differ."""
        bounded = self.signal.ranges[self.index or 0] if isinstance(self.signal, Input) else self.signal
        if isinstance(bounded, Output) or bounded.lower is None or bounded.upper is None:
            return None
        return bounded.upper - bounded.lower or None

    def convert(self, raw: Values) -> Values:
        """A tag's values in the variable's unit, NaN where they are outside its valid range."""
        values = np.where(np.isnan(raw), np.nan, raw * self.signal.scale + self.signal.offset)
        if self.range_ends and (is_beyond := beyond.are_beyond(raw)).any():
            marks, which = np.unique(raw[is_beyond].view(np.int64), return_inverse=True)
            values[is_beyond] = np.array([self._at_the_end(self.range_ends, mark) for mark in marks.view(float)])[which]
        lower, upper = self.signal.valid.lower, self.signal.valid.upper
        above = values >= (-MAX_MAGNITUDE if lower is None else lower)
        valid = np.where(above & (values <= (MAX_MAGNITUDE if upper is None else upper)), values, np.nan)
        return np.where(np.abs(values) < self.stopped_below, 0.0, valid) if self.stopped_below else valid

    def in_process_terms(self, raw: Series) -> Series:
        """Converted, and stamped with when the process was like that."""
        values = self.convert(raw.values)
        return Series(raw.times - microseconds(self.signal.delay), values, self.sides(raw.values, values))

    def sides(self, raw: Values, converted: Values) -> NDArray[np.int8] | None:
        """For each value, on which side of it the truth lies; None if all are exact."""
        is_beyond = beyond.are_beyond(raw) & ~np.isnan(converted)
        if not is_beyond.any():
            return None
        return (is_beyond * beyond.sides(raw) * np.sign(self.signal.scale)).astype(np.int8)

    def _at_the_end(self, range_ends: RangeEnds, mark: float) -> float:
        end, side = beyond.read(mark)
        end, side = end * self.signal.scale + self.signal.offset, side if self.signal.scale > 0 else -side
        value = range_ends.value_for(self.name, end, side)
        return float(np.clip(value, *self.signal.valid.ends)) if self.signal.valid.holds(end) else np.nan


def channels(definition: PlantDefinition) -> list[Channel]:
    found: list[Channel] = []
    range_ends = RangeEnds(definition)
    units = Units(definition, Layout.of(definition.inputs))
    thresholds, owners = iter(np.where(units.may_stop, units.threshold, 0.0).tolist()), iter(units.owner.tolist())
    roles: tuple[Role, ...] = ("inputs", "disturbances", "outputs")
    for role in roles:
        for variable, signal in getattr(definition, role).items():
            size = getattr(signal, "size", None)
            for index in range(size) if size else [None]:
                if isinstance(signal.tag, list):
                    tag = signal.tag[index or 0]
                else:
                    tag = (signal.tag or variable) + ("" if index is None else f"[{index}]")
                stopped_below = next(thresholds) if role == "inputs" else 0.0
                owner = next(owners) if role == "outputs" else NO_UNIT
                unit, ends = found[owner] if owner != NO_UNIT else None, range_ends if role == "outputs" else None
                found.append(Channel(variable, index, role, tag, signal, stopped_below, unit, ends))
    return found


def check_distinct(plant: Sequence[Channel]) -> None:
    """Variables such as `T` and `t` would both take the same column."""
    by_key: dict[str, Channel] = {}
    for channel in plant:
        first = by_key.setdefault(channel.key, channel)
        if first is not channel and first.signal.tag is None and channel.signal.tag is None:
            cause = f"{first.name} and {channel.name} differ only in case, which tags ignore."
            raise ReadError(f"{cause} Give one of them a tag in the definition.")


def match_tags(plant: Sequence[Channel], found: Iterable[str]) -> dict[str, list[str]]:
    """For each tag's key, its spellings in the file. A unit in brackets after a name may be left out of the tag."""
    exact: dict[str, list[str]] = {}
    without_unit: dict[str, list[str]] = {}
    for name in found:
        exact.setdefault(names.key(name), []).append(name)
        without_unit.setdefault(names.key(names.split_unit(name)[0]), []).append(name)
    matches = {}
    for channel in plant:
        spellings = exact.get(channel.key) or without_unit.get(channel.key)
        spellings = spellings or exact.get(names.without_axis(channel.key), [])
        if len({names.key(name) for name in spellings}) > 1:
            cause = f"{quote(spellings[0])} and {quote(spellings[1])} both match {channel.name}."
            raise ReadError(f"{cause} Give the whole name of one as its tag in the definition.")
        if spellings:
            matches[channel.key] = spellings
    return matches


def wanted_keys(plant: Sequence[Channel]) -> frozenset[str]:
    return frozenset(channel.key for channel in plant)
