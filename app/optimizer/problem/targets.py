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

    def __len__(self) -> int:
        return len(self.index)

    @classmethod
    def outputs(cls, plant: CompiledPlant) -> "Targets":
        index, layout = np.flatnonzero(plant.uses_output.any(axis=0)), plant.statement.outputs
        labels, names = [layout.labels[i] for i in index], [layout.names[i] for i in index]
        return cls(True, index, labels, names, plant.uses_output[:, index], np.eye(layout.size, dtype=bool)[index])

    @classmethod
    def rows(cls, plant: CompiledPlant, objective_name: str) -> "Targets":
        index, rows = np.flatnonzero(~plant.statement.known), plant.statement.rows
        constraints = [rows[i].constraint for i in index]
        names, instruments = [name or objective_name for name in constraints], list(map(repr, constraints))
        return cls(False, index, names, instruments, np.eye(len(rows), dtype=bool)[:, index], plant.uses_output[index])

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
