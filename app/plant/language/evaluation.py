"""Evaluates syntax trees in any arithmetic: NumPy arrays, CasADi symbols, or a dry run that only counts.

A vector is a Python list of scalars, so shapes and their errors are the same in every arithmetic.
"""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from app.plant import limits
from app.plant.errors import DefinitionError, suggest
from app.plant.language.expression import ONE_ARGUMENT_FUNCTIONS, ExpressionError, Node

Scope = Mapping[str, Any]
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
"""As operations, they take the two sides and then the two results."""
_OPERATIONS = (*OPERATORS, *COMPARISONS, *ONE_ARGUMENT_FUNCTIONS, "min", "max")


class Arithmetic:
    def __init__(self, number: Callable[[float], Any], operations: Mapping[str, Callable[..., Any]]) -> None:
        self.number = number
        self.operations = operations

    def evaluate(self, field: str, node: Node, scope: Scope) -> Any:
        try:
            return self._value(node, scope)
        except ExpressionError as error:
            raise DefinitionError.at(field, str(error)) from None

    def scalar(self, field: str, node: Node, scope: Scope) -> Any:
        value = self.evaluate(field, node, scope)
        if isinstance(value, list):
            raise DefinitionError.at(
                field,
                f"This is a vector of {len(value)}, where one number is needed. Use an index, as in x[-1], or sum.",
            )
        return value

    def constants(self, values: Mapping[str, float | list[float]]) -> dict[str, Any]:
        return {k: [self.number(e) for e in v] if isinstance(v, list) else self.number(v) for k, v in values.items()}

    def apply(self, operation: str, *operands: Any) -> Any:
        function = self.operations[operation]
        sizes = {len(operand) for operand in operands if isinstance(operand, list)}
        if not sizes:
            return function(*operands)
        if len(sizes) > 1:
            raise ExpressionError(f"Vectors of sizes {min(sizes)} and {max(sizes)} do not match. Use equal sizes.")
        size = sizes.pop()
        return list(map(function, *(o if isinstance(o, list) else [o] * size for o in operands)))

    def _value(self, node: Node, scope: Scope) -> Any:
        if node.kind == "number":
            return self.number(node.value)
        if node.kind == "name":
            if node.value not in scope:
                raise ExpressionError(f"Unknown name '{node.value}'. {suggest(node.value, scope)}")
            return scope[node.value]
        operands = [self._value(child, scope) for child in node.children]
        if node.kind == "element":
            return _element(node.children[0].value, operands[0], node.value)
        if node.kind == "slice":
            return _slice(node.children[0].value, operands[0], *node.value)
        if node.kind == "vector":
            return _joined(operands)
        if node.kind == "choice":
            return self.apply(node.value, *operands)
        if node.value == "interp":
            return self._interpolate(*operands)
        if node.kind == "chain":
            return self._fold(node.value, operands)
        if node.value in ONE_ARGUMENT_FUNCTIONS:
            return self.apply(node.value, operands[0])
        if node.value == "sum" or len(operands) == 1:
            operands = [element for operand in operands for element in elements(operand)]
        return reduce(lambda a, b: self.apply("+" if node.value == "sum" else node.value, a, b), operands)

    def check_rising(self, xs: list[Any]) -> None:
        """For an arithmetic that can tell constants from variables."""

    def _interpolate(self, x: Any, xs: Any, ys: Any) -> Any:
        """Straight between the points and level beyond them: the first y, and what each segment adds up to x."""
        if not isinstance(xs, list) or not isinstance(ys, list) or not 2 <= len(xs) == len(ys):
            raise ExpressionError("In interp(x, xs, ys), give xs and ys as vectors of one size, at least 2.")
        self.check_rising(xs)
        result = ys[0]
        for (left, right), (low, high) in zip(pairwise(xs), pairwise(ys), strict=True):
            slope = self.apply("/", self.apply("-", high, low), self.apply("-", right, left))
            covered = self.apply("-", self.apply("min", self.apply("max", x, left), right), left)
            result = self.apply("+", result, self.apply("*", slope, covered))
        return result

    def _fold(self, operators: tuple[str, ...], operands: list[Any]) -> Any:
        result = operands[0]
        for symbol, operand in zip(operators, operands[1:], strict=True):
            result = self.apply(symbol, result, operand)
        return result


class DryRun(Arithmetic):
    """Finds unknown names, wrong shapes and oversized models before any real work is done."""

    def __init__(self) -> None:
        super().__init__(float, dict.fromkeys(_OPERATIONS, self._count))
        self.count = 0

    def _count(self, *_operands: float) -> float:
        self.count += 1
        if self.count > limits.MAX_MODEL_OPERATIONS:
            raise ExpressionError(f"This passes the limit of {limits.MAX_MODEL_OPERATIONS:,} operations. Simplify it.")
        return 0.0


def elements(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _element(name: str, vector: Any, index: int) -> Any:
    if not isinstance(vector, list):
        raise ExpressionError(f"{name} is a single number here. Remove the index.")
    if not -len(vector) <= index < len(vector):
        raise ExpressionError(f"{name}[{index}] does not exist. Count from 0 to {len(vector) - 1}, or back from -1.")
    return vector[index]


def _slice(name: str, vector: Any, start: int | None, stop: int | None) -> list[Any]:
    if not isinstance(vector, list):
        raise ExpressionError(f"{name} is a single number here. Remove the slice.")
    if max(abs(start or 0), abs(stop or 0)) > len(vector) or not vector[start:stop]:
        raise ExpressionError(
            f"This slice of {name} is empty or passes its {len(vector)} elements. {name}[0:2] is the first two."
        )
    return vector[start:stop]


def _joined(parts: list[Any]) -> list[Any]:
    if sum(len(elements(part)) for part in parts) > limits.MAX_JOINED_SIZE:
        raise ExpressionError(f"This vector passes the limit of {limits.MAX_JOINED_SIZE} elements. Shorten it.")
    return [element for part in parts for element in elements(part)]


def _choose(compare: Callable[[Any, Any], Any], left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(left - right), np.nan, np.where(compare(left, right), then, otherwise))[()]


NUMPY = Arithmetic(
    np.float64,
    OPERATORS
    | {symbol: partial(_choose, compare) for symbol, compare in COMPARISONS.items()}
    | {name: getattr(np, name) for name in ONE_ARGUMENT_FUNCTIONS}
    | {"min": np.minimum, "max": np.maximum},
)
SOURCES = Arithmetic(lambda _: frozenset(), dict.fromkeys(_OPERATIONS, frozenset.union))
"""Each value is the set of whatever it was worked out from."""
