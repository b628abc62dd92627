"""Named scalars and vectors, laid out as one flat array."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from app.plant.fields import Value

Array = NDArray[np.float64]


class _Variable(Protocol):
    @property
    def size(self) -> int | None: ...


class Layout:
    def __init__(self, sizes: Mapping[str, int | None]) -> None:
        self.sizes = dict(sizes)
        self.names = [name for name, size in sizes.items() for _ in range(size or 1)]
        self.labels = [
            name if size is None else f"{name}[{index}]" for name, size in sizes.items() for index in range(size or 1)
        ]
        self.size = len(self.names)

    @classmethod
    def of(cls, variables: Mapping[str, _Variable]) -> "Layout":
        return cls({name: spec.size for name, spec in variables.items()})

    @property
    def places(self) -> NDArray[np.int64]:
        """(size, 2): for each element, the size of its vector and its index in it."""
        return np.array([(size or 1, index) for size in self.sizes.values() for index in range(size or 1)])

    def table(self, records: Iterable[Mapping[str, Any]]) -> Array:
        """Shape (records, size). What is absent, null or of another shape than today's becomes NaN."""
        records = list(records)
        table = np.empty((len(records), self.size))
        column = 0
        for name, size in self.sizes.items() if records else ():
            values = [record.get(name) for record in records]
            if size is None:
                table[:, column] = [None if isinstance(v, (list, tuple)) else v for v in values]
            else:
                absent = [None] * size
                rows = [v if isinstance(v, (list, tuple)) and len(v) == size else absent for v in values]
                table[:, column : column + size] = np.array(rows, dtype=float)
            column += size or 1
        return table

    def flatten(self, record: Mapping[str, Any]) -> Array:
        return self.table([record])[0]

    def split(self, flat: Sequence[Any]) -> dict[str, Any]:
        values = iter(flat)
        return {
            n: next(values) if size is None else [next(values) for _ in range(size)] for n, size in self.sizes.items()
        }

    def record(self, flat: Array) -> dict[str, Value]:
        return self.split(flat.tolist())
