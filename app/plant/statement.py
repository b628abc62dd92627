"""The optimisation problem that a definition states: its variables, its cost and its limits. Needs no CasADi.

Row 0 is the cost. Each other row is one side of one element of a constraint, and is met when it is at most 0. An
equality is two rows, one for each side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.plant import limits
from app.plant.definition import PlantDefinition, UncertainParameter
from app.plant.errors import DefinitionError
from app.plant.language.evaluation import NUMPY, SOURCES, Arithmetic, DryRun, elements
from app.plant.language.expression import Node, difference, parse_at, parse_expression
from app.plant.layout import Array, Layout
from app.plant.switching.units import NO_UNIT, Units

INEQUALITIES = {("<=",), (">=",), ("<=", "<="), (">=", ">=")}
EQUALITIES = {("==",), ("=",)}
ROUNDING = 1e-13
"""An equality counts as met within this share of its size."""


@dataclass(frozen=True)
class Row:
    constraint: str | None  # None for the cost
    field: str
    known: bool  # names no output, so it needs no learning


@dataclass(frozen=True)
class ParameterPrior:
    """What the definition says of each element of the uncertain parameters."""

    value: Array
    sd: Array
    lower: Array
    upper: Array


class Statement:
    """Arrays called `conditions` hold the inputs, then the disturbances, in the user's units.

    A model's `arguments` are the conditions, then the uncertain parameters.
    """

    def __init__(self, definition: PlantDefinition) -> None:
        self.inputs = Layout.of(definition.inputs)
        self.outputs = Layout.of(definition.outputs)
        self.disturbances = Layout(dict.fromkeys(definition.disturbances))
        self.conditions = Layout(self.inputs.sizes | self.disturbances.sizes)
        self.uncertain = Layout.of(definition.uncertain)
        self.arguments = Layout(self.conditions.sizes | self.uncertain.sizes)
        priors = [element for spec in definition.uncertain.values() for element in spec.elements]
        self.prior = ParameterPrior(*np.reshape(priors, (len(priors), 4)).T)
        self._constants = {k: v for k, v in definition.parameters.items() if not isinstance(v, UncertainParameter)}
        self.sign = definition.objective.sign
        specs = [definition.inputs[name] for name in self.inputs.names]
        ranges = [item for spec in definition.inputs.values() for item in spec.ranges]
        self.lower = np.array([item.lower for item in ranges])
        self.upper = np.array([item.upper for item in ranges])
        self.max_move = np.array([item.max_move for item in ranges])
        self.resolution = np.array([item.resolution for item in ranges])
        self.units = Units(definition, self.inputs)
        self.valid_inputs = np.array([spec.valid.ends for spec in specs]).T
        self.valid_outputs = np.array([definition.outputs[name].valid.ends for name in self.outputs.names]).T
        self.nominal = np.array([spec.nominal for spec in definition.disturbances.values()])

        self._cost_field = "objective.minimize" if self.sign > 0 else "objective.maximize"
        objective = parse_expression(self._cost_field, definition.objective.expression)
        self._cost = objective if self.sign > 0 else difference(Node("number", 0.0), objective)
        self._sides = [
            (name, side)
            for name, spec in definition.constraints.items()
            for side in self._sides_of(name, spec.expression)
        ]
        self.rows = self._find_rows()
        self.known = np.array([row.known for row in self.rows])
        self.has_own_outputs = bool((self.units.owner != NO_UNIT).any())
        """Whether any output runs with a unit."""

    def scope(self, arithmetic: Arithmetic, conditions: Sequence[Any]) -> dict[str, Any]:
        return self.conditions.split(conditions) | arithmetic.constants(self._constants)

    def model_scope(self, arithmetic: Arithmetic, arguments: Sequence[Any]) -> dict[str, Any]:
        return self.arguments.split(arguments) | arithmetic.constants(self._constants)

    def arguments_at(self, conditions: Array, parameters: Array | None = None) -> Array:
        """With the definition's own values of the parameters, unless others are given."""
        if not self.uncertain.size:
            return conditions
        shape = (*conditions.shape[:-1], self.uncertain.size)
        tail = np.broadcast_to(self.prior.value if parameters is None else parameters, shape)
        return np.concatenate([conditions, tail], axis=-1)

    def evaluate(self, arithmetic: Arithmetic, conditions: Sequence[Any], outputs: Sequence[Any]) -> list[Any]:
        scope = self.scope(arithmetic, conditions) | self.outputs.split(outputs)
        values = [arithmetic.scalar(self._cost_field, self._cost, scope)]
        for name, side in self._sides:
            values += elements(arithmetic.evaluate(_field(name), side, scope))
        return values

    def values(self, conditions: Array, outputs: Array) -> Array:
        """Shape (points, rows), with NaN for a row that needs a missing output, has no finite value, or rests."""
        table = np.empty((len(conditions), len(self.rows)))
        if self.has_own_outputs:
            outputs = np.where(self.resting_outputs(conditions), 0.0, outputs)
        with np.errstate(all="ignore"):
            for row, column in enumerate(self.evaluate(NUMPY, list(conditions.T), list(outputs.T))):
                table[:, row] = column
            if self.has_own_outputs:
                table[self.resting_rows(conditions)] = np.nan
            return np.where(np.abs(table) <= limits.MAX_MAGNITUDE, table, np.nan)

    def resting_outputs(self, conditions: Array) -> NDArray[np.bool_]:
        return self.units.resting(conditions, self.units.owner)

    def resting_rows(self, conditions: Array) -> NDArray[np.bool_]:
        """The limits that do not apply, since they are on a stopped unit alone."""
        return self.units.resting(conditions, self.owner_of_rows)

    @cached_property
    def owner_of_rows(self) -> NDArray[np.int64]:
        """For a limit that names a unit's outputs, and no other output or input that can move: that unit."""
        owners = np.full(len(self.rows), NO_UNIT)
        if not self.has_own_outputs:
            return owners
        inputs = [frozenset([index] * can_move) for index, can_move in enumerate((self.upper > self.lower).tolist())]
        conditions = inputs + [frozenset[int]()] * self.disturbances.size
        rows = self.evaluate(SOURCES, conditions, [frozenset([owner]) for owner in self.units.owner.tolist()])
        for row, sources in enumerate(rows):
            if row and len(sources) == 1 and not self.known[row]:
                [owners[row]] = sources
        return owners

    def known_values(self, conditions: Array) -> Array:
        """As `values`, for a caller that needs only the rows that name no output."""
        return self.values(conditions, np.zeros((len(conditions), self.outputs.size)))

    def without_rounding(self, values: Array) -> Array:
        """Rows (..., rows), with 0 for each equality that is met but for rounding."""
        if not self.is_equality.any():
            return values
        return np.where(self.is_equality & (np.abs(values) <= ROUNDING * self.sizes), 0.0, values)

    @cached_property
    def is_output_named(self) -> NDArray[np.bool_]:
        """For each output element, whether the cost or a limit names its output."""
        return np.isin(self.outputs.names, list(self.names_in_rows()))

    @cached_property
    def is_equality(self) -> NDArray[np.bool_]:
        """The known rows that have an exact opposite, however the pair was written."""
        found, rows = np.zeros(len(self.rows), dtype=bool), np.flatnonzero(self.known[1:]) + 1
        if len(rows) > 1:
            values = self._samples[:, rows]
            is_opposite = np.abs(values[:, :, None] + values[:, None, :]) <= ROUNDING * self.sizes[rows]
            has_no_value = np.isnan(values[:, :, None]) & np.isnan(values[:, None, :])
            is_pair = np.all(is_opposite | has_no_value, axis=0) & np.any(is_opposite, axis=0)
            found[rows] = np.any(is_pair, axis=1)
        return found

    @cached_property
    def sizes(self) -> Array:
        """For each known row, roughly how large the numbers are that go into it."""
        points = self._sample_points[:4]
        nudged = points[:, None] * (1 + 1e-6 * np.eye(points.shape[1]))
        values = self.known_values(nudged.reshape(-1, points.shape[1])).reshape(*nudged.shape[:2], -1)
        terms = np.nansum(np.abs(values - self._samples[:4, None]), axis=1) / 1e-6
        largest = np.nan_to_num(np.abs(np.vstack([terms, self._samples]))).max(axis=0)
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def _sample_points(self) -> Array:
        shares = np.random.default_rng(0).random((12, self.conditions.size))
        inputs = self.lower + shares[:, : self.inputs.size] * (self.upper - self.lower)
        return np.hstack([inputs, self.nominal + 0.01 * shares[:, self.inputs.size :] * (1 + np.abs(self.nominal))])

    @cached_property
    def _samples(self) -> Array:
        return self.known_values(self._sample_points)

    def limit_sizes(self, conditions: Array, outputs: Array) -> Array:
        """For each row at one point, the size of the limit: of its side that names no output, or else the larger."""
        scope, sizes = self.scope(NUMPY, list(conditions)) | self.outputs.split(list(outputs)), [np.zeros(1)]
        for name, side in self._sides:
            values = np.abs(np.broadcast_arrays(*(NUMPY.evaluate(name, term, scope) for term in side.children)))
            fixed = [index for index, term in enumerate(side.children) if self._names_no_output(term)]
            sizes.append(np.atleast_1d(values[fixed or slice(None)].max(axis=0)))
        return np.concatenate(sizes)

    def names_in_rows(self) -> set[str]:
        """Whatever the cost or a limit names."""
        return {name for node in (self._cost, *(side for _, side in self._sides)) for name in node.names()}

    def rows_of(self, constraint: str) -> list[int]:
        return [index for index, row in enumerate(self.rows) if row.constraint == constraint]

    def _find_rows(self) -> list[Row]:
        for field, node in [(self._cost_field, self._cost), *((_field(name), side) for name, side in self._sides)]:
            if name := next((name for name in node.names() if name in self.uncertain.sizes), None):
                raise DefinitionError.at(
                    field,
                    f"{name} is uncertain, and only the model can use such a parameter. "
                    "Name a measured output here, or a parameter that is a plain number.",
                )
        dry_run = DryRun()
        scope = self.scope(dry_run, [0.0] * self.conditions.size) | self.outputs.split([0.0] * self.outputs.size)
        dry_run.scalar(self._cost_field, self._cost, scope)
        rows = [Row(None, self._cost_field, self._names_no_output(self._cost))]
        for name, side in self._sides:
            size = len(elements(dry_run.evaluate(_field(name), side, scope)))
            rows += [Row(name, _field(name), self._names_no_output(side))] * size
        if len(rows) - 1 > limits.MAX_CONSTRAINTS:
            raise DefinitionError.at(
                "constraints",
                f"With every element and side there are {len(rows) - 1} constraints, "
                f"past the limit of {limits.MAX_CONSTRAINTS}. Remove some.",
            )
        return rows

    def _sides_of(self, name: str, text: str) -> list[Node]:
        relation = parse_at(_field(name), text, INEQUALITIES | EQUALITIES, "a <= b, a >= b, a <= x <= b, or a == b")
        terms = relation.terms if relation.comparisons[0] == "<=" else relation.terms[::-1]
        if relation.comparisons in EQUALITIES:
            terms = (*terms, terms[0])
            if output := next((n for term in terms for n in term.names() if n in self.outputs.sizes), None):
                raise DefinitionError.at(
                    _field(name),
                    f"An equality cannot name the output {output}, which is never known exactly. "
                    f"Give a band, as in low <= {output} <= high.",
                )
        return [difference(terms[index], terms[index + 1]) for index in range(len(terms) - 1)]

    def _names_no_output(self, node: Node) -> bool:
        return self.outputs.sizes.keys().isdisjoint(node.names())


def _field(constraint: str) -> str:
    return f"constraints.{constraint}.expression"
