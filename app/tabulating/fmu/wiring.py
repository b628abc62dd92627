"""Which of an FMU's variables each of the plant's is. Any will do: real FMUs often declare no inputs or outputs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.plant.errors import suggest
from app.plant.layout import Array
from app.plant.models.table.variables import Constant, Variable
from app.tabulating.errors import TabulatingError

_NOT_NUMBERS = ("String", "Binary", "Clock")
FRACTIONS = ("Real", "Float32", "Float64")


@dataclass(frozen=True)
class Wire:
    variable: Variable
    names: list[str]  # one for each element; or a single one, of an array or of a scalar that goes by stages
    is_by_stage: bool = False


def wire_up(variables: Sequence[Variable], description: Any, *, is_batch: bool) -> tuple[list[Wire], list[str]]:
    """Those that the FMU has, and what the user should know of the others. A variable may have several wires."""
    theirs = {item.name: item for item in description.modelVariables if item.type not in _NOT_NUMBERS}
    wires, notes = [], []
    for variable in variables:
        # A price may share its name with anything.
        is_by_chance = variable.role == "constant" and not variable.is_required
        if is_by_chance and not _names_a_setting(variable, theirs):
            if variable.name in theirs:
                notes.append(f"The FMU's '{variable.name}' is no parameter of that size, so yours is not sent to it.")
            continue
        own = [_wire(variable, theirs, is_batch=is_batch), *(Wire(variable, [name]) for name in variable.further_names)]
        names = [name for wire in own for name in wire.names]
        absent = [name for name in names if name not in theirs]
        if absent and (variable.is_required or len(absent) < len(names)):
            hint = suggest(absent[0], theirs) if theirs else ""
            raise TabulatingError(
                f"The FMU has no variable '{absent[0]}'. {hint} Name it in model.variables.{variable.name}."
            )
        if absent:
            notes.append(f"The FMU has no variable '{variable.stem}', so {variable.name} is left out of the table.")
            continue
        for wire in own:
            for name in wire.names:
                _check(wire, theirs[name])
        wires += own
        if is_by_chance:
            notes.append(f"The FMU has a parameter '{variable.name}' too, so it is set to yours.")
    if not any(wire.variable.role == "output" for wire in wires):
        raise TabulatingError("The FMU has none of the outputs. Name its variables for them in model.variables.")
    _check_one_source(wires)
    return wires, notes


def past_declared_ends(wire: Wire, values: Array, description: Any) -> Iterator[str]:
    """`values` are (cases, elements), in the FMU's unit."""
    theirs = {item.name: item for item in description.modelVariables}
    for name, own in zip(wire.names, values.T if len(wire.names) > 1 else [values], strict=True):
        for end, sign, words in (("min", -1, "below"), ("max", 1, "above")):
            if (stated := _declared(theirs[name], end)) is None:
                continue
            is_past = (sign * (own - float(stated)) > 1e-9 * abs(float(stated))).reshape(len(values), -1).any(axis=1)
            if is_past.any():
                yield (
                    f"Warning: in {is_past.sum()} of {len(values)} cases '{name}' is {words} {stated}, the {end} that "
                    f"the FMU declares. It may not hold there. Check the range and unit of {wire.variable.name}."
                )


def _declared(theirs: Any, attribute: str) -> Any:
    own = getattr(theirs, attribute)
    return getattr(theirs.declaredType, attribute, None) if own is None else own


def unit_of(theirs: Any) -> str | None:
    return _declared(theirs, "unit") or None


def _names_a_setting(variable: Variable, theirs: Mapping[str, Any]) -> bool:
    names = [variable.name] if variable.name in theirs else variable.names_among(theirs.__contains__)
    found = [theirs[name] for name in names if name in theirs and theirs[name].causality in ("parameter", "input")]
    return sum(math.prod(item.shape or ()) for item in found) == (variable.size or 1)


def _wire(variable: Variable, theirs: Mapping[str, Any], *, is_batch: bool) -> Wire:
    is_listed = isinstance(variable.theirs.name, list) and variable.size
    whole = None if is_listed else theirs.get(variable.stem)
    if whole is None:
        return Wire(variable, variable.names_among(theirs.__contains__))
    size = math.prod(whole.shape or ())
    if size == (variable.size or 1):
        return Wire(variable, [variable.stem])
    if size == 1 and is_batch:
        return Wire(variable, [variable.stem], is_by_stage=True)
    mend = "Give --batch if it has a value for each stage" if size == 1 else "Match their sizes"
    raise TabulatingError(f"{variable.name} has {variable.size or 1} elements, and the FMU's has {size}. {mend}.")


def _check(wire: Wire, theirs: Any) -> None:
    if problem := wire.variable.unit_problem(unit_of(theirs)):
        raise TabulatingError(problem)
    if wire.variable.role == "output":
        return
    if theirs.variability == "constant" or theirs.causality == "structuralParameter":
        raise TabulatingError(f"'{theirs.name}' was fixed when the FMU was made. Export it as a parameter.")
    if theirs.causality in ("calculatedParameter", "independent"):
        raise TabulatingError(works_it_out(theirs.name))
    if wire.is_by_stage and theirs.causality != "input" and theirs.variability != "tunable":
        raise TabulatingError(f"'{theirs.name}' cannot change during a batch. Export it as an input, or as tunable.")
    if theirs.type not in FRACTIONS and not _is_whole(wire.variable):
        mend = "a whole value" if wire.variable.role == "constant" else "resolution: 1"
        raise TabulatingError(f"The FMU's '{theirs.name}' is a whole number. Give {wire.variable.name} {mend}.")


def works_it_out(name: str) -> str:
    return f"The FMU works out '{name}' itself. Name an input or a parameter in its place."


def _is_whole(variable: Variable) -> bool:
    if isinstance(variable.spec, Constant):
        values = variable.to_simulator(np.array(variable.spec.value))
        return bool(np.allclose(values, np.round(values)))
    return all(item.resolution or item.lower == item.upper for item in getattr(variable.spec, "ranges", ())) and (
        variable.role == "input"
    )


def _check_one_source(wires: Sequence[Wire]) -> None:
    sources: dict[str, str] = {}
    for wire in (wire for wire in wires if wire.variable.role != "output"):
        for name in wire.names:
            if (first := sources.setdefault(name, wire.variable.name)) != wire.variable.name:
                raise TabulatingError(f"{first} and {wire.variable.name} would both set '{name}'. Rename one.")
