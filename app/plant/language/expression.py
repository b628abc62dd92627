"""The expression language: text to a syntax tree. Nothing here is ever run as Python."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken

from app.plant import limits
from app.plant.errors import DefinitionError, suggest
from app.plant.fields import NAME_PATTERN

ONE_ARGUMENT_FUNCTIONS = ("exp", "log", "log10", "sqrt", "abs", "tanh", "sin", "cos")
REDUCTIONS = ("min", "max", "sum")
FORMS = {"if": "if(a < b, then, otherwise)", "interp": "interp(x, xs, ys)"}
FUNCTIONS = (*ONE_ARGUMENT_FUNCTIONS, *REDUCTIONS, *FORMS)

GRAMMAR = rf"""
    relation: sum (COMPARE sum)*
    ?sum: product ((PLUS | MINUS) product)*
    ?product: unary ((TIMES | DIVIDE) unary)*
    ?unary: (PLUS | MINUS) unary -> signed
          | power
    ?power: atom (_POWER unary)?
    ?atom: NUMBER -> number
         | NAME -> name
         | NAME "(" relation ("," relation)* ")" -> call
         | NAME "[" index "]" -> element
         | NAME "[" [index] ":" [index] "]" -> slice
         | "[" sum ("," sum)* "]" -> vector
         | "(" sum ")" -> bracket
    index: MINUS? NUMBER
    COMPARE: "<=" | ">=" | "==" | "=" | "<" | ">"
    PLUS: "+"
    MINUS: "-"
    TIMES: "*"
    DIVIDE: "/"
    _POWER: "**" | "^"
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
    NAME: /{NAME_PATTERN}/
    %ignore /\s+/
"""


class ExpressionError(Exception):
    """An expression that cannot be read or evaluated."""


@dataclass(frozen=True, slots=True)
class Node:
    """`kind` is number, name, element, slice, vector, call, choice or chain.

    A chain applies `value`'s operators from left to right. A choice has the two sides of the comparison `value`, and
    then its two results.
    """

    kind: str
    value: Any
    children: tuple["Node", ...] = ()
    depth: int = 1

    def names(self) -> list[str]:
        if self.kind == "name":
            return [self.value]
        return [name for child in self.children for name in child.names()]


@dataclass(frozen=True, slots=True)
class Relation:
    """Terms with a comparison between each two. A plain expression has one term."""

    terms: tuple[Node, ...]
    comparisons: tuple[str, ...]


def _branch(kind: str, value: Any, children: list[Node]) -> Node:
    depth = 1 + max(child.depth for child in children)
    if depth > limits.MAX_EXPRESSION_DEPTH:
        raise ExpressionError(
            f"This is nested past the limit of {limits.MAX_EXPRESSION_DEPTH} levels. Name parts of it under `define`."
        )
    return Node(kind, value, tuple(children), depth)


class _TreeBuilder(Transformer[Token, Relation]):
    def relation(self, items: list[Any]) -> Relation:
        return Relation(tuple(items[::2]), tuple(map(str, items[1::2])))

    def sum(self, items: list[Any]) -> Node:
        return _branch("chain", tuple(map(str, items[1::2])), items[::2])

    product = sum

    def power(self, items: list[Node]) -> Node:
        return _branch("chain", ("^",), items)

    def bracket(self, items: list[Node]) -> Node:
        return _branch("chain", (), items)

    def signed(self, items: list[Any]) -> Node:
        return _branch("chain", (str(items[0]),), [Node("number", 0.0), items[1]])

    def number(self, items: list[Token]) -> Node:
        if not math.isfinite(float(items[0])):
            raise ExpressionError(f"The number {items[0][:30]} is too large. Use a finite one.")
        return Node("number", float(items[0]))

    def name(self, items: list[Token]) -> Node:
        return Node("name", str(items[0]))

    def index(self, items: list[Token]) -> int:
        if not items[-1].isdigit() or len(items[-1]) > 6:
            raise ExpressionError("An index must be a small whole number, such as 0 or -1.")
        return int("".join(items))

    def element(self, items: list[Any]) -> Node:
        return _branch("element", items[1], [self.name(items)])

    def slice(self, items: list[Any]) -> Node:
        return _branch("slice", tuple(items[1:]), [self.name(items)])

    def vector(self, items: list[Node]) -> Node:
        return _branch("vector", None, items)

    def call(self, items: list[Any]) -> Node:
        function, relations = str(items[0]), items[1:]
        if function not in FUNCTIONS:
            hint = "Write log for the natural logarithm." if function == "ln" else suggest(function, FUNCTIONS)
            raise ExpressionError(f"Unknown function '{function}'. {hint}")
        if function in ONE_ARGUMENT_FUNCTIONS and len(relations) != 1:
            raise ExpressionError(f"{function} takes one argument, not {len(relations)}. Decimals need a point.")
        if function in FORMS and len(relations) != 3:
            raise ExpressionError(f"Write this as {FORMS[function]}.")
        if any(relation.comparisons for relation in relations[function == "if" :]):
            raise ExpressionError(f"A comparison can stand inside a function only as in {FORMS['if']}.")
        arguments = [term for relation in relations for term in relation.terms]
        if function != "if":
            return _branch("call", function, arguments)
        if relations[0].comparisons not in (("<",), ("<=",), (">",), (">=",)):
            raise ExpressionError(f"Write this as {FORMS['if']}, with one of <, <=, > and >=.")
        return _branch("choice", relations[0].comparisons[0], arguments)


@cache
def _parser() -> Lark:
    return Lark(GRAMMAR, start="relation", parser="lalr", transformer=_TreeBuilder())


@lru_cache(maxsize=4096)
def parse_relation(text: str) -> Relation:
    try:
        relation = _parser().parse(text)
    except UnexpectedInput as error:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            raise ExpressionError("The expression ends too early. Finish it, and close every bracket.") from None
        position = error.pos_in_stream or 0
        raise ExpressionError(
            f"Cannot read {text[position : position + 12]!r} at character {position + 1}. "
            "Use numbers with a decimal point, names, + - * / ^, brackets and functions, and write every *."
        ) from None
    assert isinstance(relation, Relation)
    return relation


def parse_at(field: str, text: str, allowed: set[tuple[str, ...]], form: str) -> Relation:
    """Parse a definition's field, whose comparisons must be among `allowed`; `form` says so in words."""
    try:
        relation = parse_relation(text)
    except ExpressionError as error:
        raise DefinitionError.at(field, str(error)) from None
    if relation.comparisons not in allowed:
        raise DefinitionError.at(field, f"Write this as {form}.")
    return relation


def parse_expression(field: str, text: str) -> Node:
    return parse_at(field, text, {()}, "a value, with no = or comparison in it").terms[0]


def difference(left: Node, right: Node) -> Node:
    return Node("chain", ("-",), (left, right))
