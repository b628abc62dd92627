"""Evaluates syntax trees in any arithmetic: NumPy arrays, CasADi symbols, or a dry run that only counts.

A vector is a Python list of scalars, so shapes and their errors are the same in every arithmetic.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from app.plant import limits
from app.plant.errors import DefinitionError, suggest
from app.plant.expression import ONE_ARGUMENT_FUNCTIONS, ExpressionError, Node

Scope = Mapping[str, Any]
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}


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
        if node.kind == "chain":
            return self._fold(node.value, operands)
        if node.value in ONE_ARGUMENT_FUNCTIONS:
            return self.apply(node.value, operands[0])
        if node.value == "sum" or len(operands) == 1:
            operands = [element for operand in operands for element in elements(operand)]
        return reduce(lambda a, b: self.apply("+" if node.value == "sum" else node.value, a, b), operands)

    def _fold(self, operators: tuple[str, ...], operands: list[Any]) -> Any:
        result = operands[0]
        for symbol, operand in zip(operators, operands[1:], strict=True):
            result = self.apply(symbol, result, operand)
        return result


class DryRun(Arithmetic):
    """Finds unknown names, wrong shapes and oversized models before any real work is done."""

    def __init__(self) -> None:
        names = (*OPERATORS, *ONE_ARGUMENT_FUNCTIONS, "min", "max")
        super().__init__(float, dict.fromkeys(names, self._count))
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


NUMPY = Arithmetic(
    np.float64,
    OPERATORS | {name: getattr(np, name) for name in ONE_ARGUMENT_FUNCTIONS} | {"min": np.minimum, "max": np.maximum},
)
