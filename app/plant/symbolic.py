"""CasADi as an arithmetic, and its functions as quick NumPy callables."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from app.plant.evaluation import OPERATORS, Arithmetic
from app.plant.layout import Array

SYMBOLIC = Arithmetic(
    ca.SX,
    OPERATORS
    | {name: getattr(ca, name) for name in ("exp", "log", "log10", "sqrt", "tanh", "sin", "cos")}
    | {"abs": ca.fabs, "min": ca.fmin, "max": ca.fmax},
)


def scalars(vector: Any) -> list[Any]:
    return [vector[index] for index in range(vector.numel())]


def column(values: Sequence[Any]) -> Any:
    return ca.vertcat(ca.SX(0, 1), *values)


class Compiled:
    """Evaluates matrices at many points through fixed buffers; CasADi's own call costs more than most models."""

    def __init__(self, argument: Any, results: Sequence[Any]) -> None:
        flat = ca.vertcat(*(ca.vec(ca.densify(result).T) for result in results))
        self._function = ca.Function("compiled", [argument], [flat])
        ends = np.cumsum([result.numel() for result in results]).tolist()
        self._parts = [(end - r.numel(), end, r.shape) for end, r in zip(ends, results, strict=True)]
        self._argument = np.zeros(argument.numel())
        self._result = np.zeros(ends[-1])
        self._buffer: Any
        self._buffer, self._run = self._function.buffer()
        self._buffer.set_arg(0, self._argument.data)
        self._buffer.set_res(0, self._result.data)

    def __call__(self, points: Array) -> list[Array]:
        """One array of shape (points, rows, columns) for each matrix; NaN where CasADi gives up."""
        table = np.empty((len(points), len(self._result)))
        for index, point in enumerate(points):
            self._argument[:] = point
            try:
                self._run()
                table[index] = np.nan if self._buffer.ret() else self._result
            except RuntimeError:
                table[index] = np.nan
        return [table[:, start:end].reshape(len(points), *shape) for start, end, shape in self._parts]
