"""What gets a GP: each output that the cost or a limit names, or with `learn: functions` each row that names one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
from numpy.typing import NDArray

from app.plant.compiled import CompiledPlant
from app.plant.layout import Array
from app.plant.switching.units import NO_UNIT


def numbered(names: Iterable[str]) -> list[str]:
    """Each made unique by how many times it came before."""
    counters: defaultdict[str, Iterator[int]] = defaultdict(count)
    return [f"{name}#{next(counters[name])}" for name in names]


@dataclass(frozen=True)
class Targets:
    """m targets among the quantities, which are all the outputs or all the rows."""

    are_outputs: bool
    index: NDArray[np.int64]  # (m,), among the quantities
    names: list[str]  # for sentences
    instruments: list[str]  # the same for every element of a vector
    feeds: NDArray[np.bool_]  # (rows, m)
    reads: NDArray[np.bool_]  # (m, outputs)
    owner: NDArray[np.int64]  # (m,), the input that each runs with, or NO_UNIT

    def __len__(self) -> int:
        return len(self.index)

    @classmethod
    def outputs(cls, plant: CompiledPlant) -> "Targets":
        index, layout = np.flatnonzero(plant.uses_output.any(axis=0)), plant.statement.outputs
        labels, names = [layout.labels[i] for i in index], [layout.names[i] for i in index]
        reads, owner = np.eye(layout.size, dtype=bool)[index], plant.statement.units.owner[index]
        return cls(True, index, labels, names, plant.uses_output[:, index], reads, owner)

    @classmethod
    def rows(cls, plant: CompiledPlant, objective_name: str) -> "Targets":
        index, rows = np.flatnonzero(~plant.statement.known), plant.statement.rows
        constraints = [rows[i].constraint for i in index]
        names, instruments = [name or objective_name for name in constraints], list(map(repr, constraints))
        feeds, owner = np.eye(len(rows), dtype=bool)[:, index], np.full(len(index), NO_UNIT)
        return cls(False, index, names, instruments, feeds, plant.uses_output[index], owner)

    @cached_property
    def is_owned(self) -> NDArray[np.bool_]:
        return np.asarray(self.owner != NO_UNIT)

    def lack_a_reading(self, values: Array) -> bool:
        """Whether one has none at all in this table. A unit that has never run needs none."""
        return bool((np.isnan(values).all(axis=0) & ~self.is_owned).any())

    def as_siblings(self, values: Array, is_known: NDArray[np.bool_]) -> Array:
        """With the mean of its known siblings for each unit's own that is not known, if it has any."""
        weights = self.kinship * is_known
        is_borrowed = self.is_owned & ~is_known & weights.any(axis=1)
        if not is_borrowed.any():
            return values
        return np.where(is_borrowed, weights @ np.where(is_known, values, 0.0) / weights.sum(axis=1), values)

    @cached_property
    def keys(self) -> list[str]:
        """What each is stored under."""
        return self.names if self.are_outputs else numbered(self.instruments)

    @cached_property
    def is_limited(self) -> NDArray[np.bool_]:
        return np.asarray(self.feeds[1:].any(axis=0))

    @cached_property
    def kinship(self) -> Array:
        """(m, m): each row averages over the targets of one instrument."""
        is_sibling = np.equal.outer(*[np.array(self.instruments, dtype=object)] * 2)
        return is_sibling / is_sibling.sum(axis=1, keepdims=True)

    @cached_property
    def siblings(self) -> list[list[int]]:
        """The targets of each instrument."""
        groups: dict[str, list[int]] = {}
        for target, instrument in enumerate(self.instruments):
            groups.setdefault(instrument, []).append(target)
        return list(groups.values())
