"""CasADi as an arithmetic, and its functions as quick NumPy callables."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np

from app.plant.language.evaluation import COMPARISONS, OPERATORS, Arithmetic
from app.plant.language.expression import ExpressionError
from app.plant.layout import Array


class _Symbolic(Arithmetic):
    def check_rising(self, xs: list[Any]) -> None:
        if not all(x.is_constant() for x in xs) or not all(a < b for a, b in pairwise(map(float, xs))):
            raise ExpressionError("In interp(x, xs, ys), give xs as numbers or parameters, each larger than the last.")


def _choose(compare: Callable[[Any, Any], Any], left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    # What depends on what is read off the derivatives, so the comparison's sides must leave a trace in them.
    return ca.if_else(compare(left, right), then, otherwise) + 1e-300 * (left - right)


SYMBOLIC = _Symbolic(
    ca.SX,
    OPERATORS
    | {symbol: partial(_choose, compare) for symbol, compare in COMPARISONS.items()}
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
