"""A plant's variables as a simulator knows them: in a file of cases, or in an FMU."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from app.plant.definition import (
    Disturbance,
    Input,
    Output,
    PlantDefinition,
    SimulatorVariable,
    TableModel,
    UncertainParameter,
)
from app.plant.errors import DefinitionError, suggest
from app.plant.layout import Array
from app.plant.models.table import units

Role = Literal["input", "disturbance", "parameter", "constant", "output"]


@dataclass(frozen=True)
class Constant:
    """A parameter that is a plain number, or a list of them."""

    value: float | list[float]
    unit: None = None

    @property
    def size(self) -> int | None:
        return len(self.value) if isinstance(self.value, list) else None


@dataclass(frozen=True)
class Variable:
    name: str
    role: Role
    spec: Input | Output | Disturbance | UncertainParameter | Constant
    theirs: SimulatorVariable

    @property
    def size(self) -> int | None:
        return getattr(self.spec, "size", None)

    @property
    def is_required(self) -> bool:
        """An input that can move, and whatever the definition names to the simulator."""
        can_move = isinstance(self.spec, Input) and any(item.lower < item.upper for item in self.spec.ranges)
        return can_move or self.theirs.name is not None

    @property
    def stem(self) -> str:
        if isinstance(self.theirs.name, list):
            return self.name if self.size or not self.theirs.name else self.theirs.name[0]
        return self.theirs.name or self.name

    @property
    def further_names(self) -> list[str]:
        """A scalar may feed several of the simulator's variables."""
        return self.theirs.name[1:] if isinstance(self.theirs.name, list) and self.size is None else []

    @property
    def unit(self) -> str | None:
        """The one that the simulator must use, unless the definition converts it."""
        return self.spec.unit if self.theirs.model_fields_set.isdisjoint(("scale", "offset")) else None

    def names(self, first: int = 0) -> list[str]:
        """The simulator's, one for each element."""
        if isinstance(self.theirs.name, list):
            return self.theirs.name if self.size else self.theirs.name[:1]
        return [self.stem] if self.size is None else [f"{self.stem}[{first + index}]" for index in range(self.size)]

    def names_among(self, exists: Callable[[str], bool]) -> list[str]:
        """Modelica and most simulators count a vector's elements from 1."""
        return self.names(1) if not exists(self.names(0)[0]) and exists(self.names(1)[-1]) else self.names(0)

    def to_simulator(self, values: Array) -> Array:
        return (values - self.theirs.offset) / self.theirs.scale

    def from_simulator(self, values: Array) -> Array:
        return values * self.theirs.scale + self.theirs.offset

    def unit_problem(self, their_unit: str | None) -> str | None:
        if not units.differ(self.unit, their_unit):
            return None
        scale = "scale: 100" if their_unit in ("1", "-") and "%" in (self.unit or "") else "a scale and an offset"
        return (
            f"The simulator has {self.name} in {their_unit}, and the definition in {self.unit}. "
            f"Give model.variables.{self.name} {scale}, or scale: 1 if the units are the same."
        )


def variables_of(definition: PlantDefinition, *, with_constants: bool = False) -> list[Variable]:
    """In the order of a model's arguments, then any constants, and then the outputs."""
    named = definition.model.variables if isinstance(definition.model, TableModel) else {}
    plain = {name: value for name, value in definition.parameters.items() if not isinstance(value, UncertainParameter)}
    sections: dict[Role, Mapping[str, Any]] = {
        "input": definition.inputs,
        "disturbance": definition.disturbances,
        "parameter": definition.uncertain,
        "constant": {name: Constant(value) for name, value in plain.items()},
        "output": definition.outputs,
    }
    variables = [
        Variable(name, role, spec, named.get(name, SimulatorVariable()))
        for role, section in sections.items()
        for name, spec in section.items()
    ]
    known = [variable.name for variable in variables]
    for name in named.keys() - known:
        raise DefinitionError.at(f"model.variables.{name}", f"The plant has no such variable. {suggest(name, known)}")
    for variable in variables:
        if len(variable.names()) != (variable.size or 1) or (variable.role == "output" and variable.further_names):
            raise DefinitionError.at(
                f"model.variables.{variable.name}", f"Give {variable.size or 1} names, one an element."
            )
    return [variable for variable in variables if with_constants or variable.role != "constant"]
