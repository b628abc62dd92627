"""A plant's variables as a simulator knows them: in a file of cases, or in an FMU."""

import re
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

Role = Literal["input", "disturbance", "parameter", "output"]
_SAME_UNIT = {"hr": "h", "hour": "h", "sec": "s", "celsius": "c", "kelvin": "k", "percent": "%", "tonne": "t"}


@dataclass(frozen=True)
class Variable:
    name: str
    role: Role
    spec: Input | Output | Disturbance | UncertainParameter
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
        return self.theirs.name if isinstance(self.theirs.name, str) else self.name

    @property
    def unit(self) -> str | None:
        """The one that the simulator must use, unless the definition converts it."""
        return self.spec.unit if self.theirs.model_fields_set.isdisjoint(("scale", "offset")) else None

    def names(self, first: int = 0) -> list[str]:
        """The simulator's, one for each element."""
        if isinstance(self.theirs.name, list):
            return self.theirs.name
        return [self.stem] if self.size is None else [f"{self.stem}[{first + index}]" for index in range(self.size)]

    def names_among(self, exists: Callable[[str], bool]) -> list[str]:
        """Modelica and most simulators count a vector's elements from 1."""
        return self.names(1) if not exists(self.names(0)[0]) and exists(self.names(1)[-1]) else self.names(0)

    def to_simulator(self, values: Array) -> Array:
        return (values - self.theirs.offset) / self.theirs.scale

    def from_simulator(self, values: Array) -> Array:
        return values * self.theirs.scale + self.theirs.offset

    def unit_problem(self, their_unit: str | None) -> str | None:
        if "" in (pair := (_plain_unit(self.unit), _plain_unit(their_unit))) or pair[0] == pair[1]:
            return None
        return (
            f"The simulator has {self.name} in {their_unit}, and the definition in {self.unit}. "
            f"Give model.variables.{self.name} a scale and an offset, or scale: 1 if the units are the same."
        )


def _plain_unit(unit: str | None) -> str:
    text = re.sub(r"deg(?:rees?)?|[°º^_\s]", "", (unit or "").casefold().replace("²", "2").replace("³", "3"))
    return "" if text in ("-", "1") else re.sub("[a-z]+", lambda word: _SAME_UNIT.get(word[0], word[0]), text)


def variables_of(definition: PlantDefinition) -> list[Variable]:
    """In the order of a model's arguments, and then the outputs."""
    named = definition.model.variables if isinstance(definition.model, TableModel) else {}
    sections: dict[Role, Mapping[str, Any]] = {
        "input": definition.inputs,
        "disturbance": definition.disturbances,
        "parameter": definition.uncertain,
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
        if len(variable.names()) != (variable.size or 1):
            raise DefinitionError.at(
                f"model.variables.{variable.name}", f"Give {variable.size or 1} names, one an element."
            )
    return variables
