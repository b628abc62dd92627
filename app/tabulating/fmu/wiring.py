"""Which of an FMU's variables each of the plant's is. Any will do: real FMUs often declare no inputs or outputs."""

import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmpy

from app.plant.errors import suggest
from app.plant.models.table.variables import Variable
from app.reading.errors import ReadError
from app.reading.formats.decoding import check_unpacked_size
from app.tabulating.errors import TabulatingError

_NOT_NUMBERS = ("String", "Binary", "Clock")


@dataclass(frozen=True)
class Wire:
    variable: Variable
    names: list[str]  # one for each element; or a single one, of an array or of a scalar that goes by stages
    is_by_stage: bool = False


def unpack(path: Path, folder: str) -> Any:
    """The FMU's description. Nothing of it runs yet."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(sum(part.file_size for part in archive.infolist()))
        description = fmpy.read_model_description(fmpy.extract(path, folder), validate=False)
    except OSError as error:
        cause = error.strerror if not path.is_file() else "it has no modelDescription.xml"
        raise TabulatingError(f"Cannot read {path}: {cause}.") from None
    except ReadError as error:
        raise TabulatingError(f"{path}: {error}") from None
    except Exception as error:  # FMPy raises nothing narrower
        raise TabulatingError(f"{path} is no FMU, or is damaged ({error}). Export it again.") from None
    if description.fmiVersion == "1.0" or not (description.coSimulation or description.modelExchange):
        raise TabulatingError(f"Export {path} as FMI 2 or 3, for co-simulation or model exchange.")
    if fmpy.platform not in (platforms := fmpy.supported_platforms(folder)):
        built = f"is built for {', '.join(platforms) or 'no system'}, and this is {fmpy.platform}"
        raise TabulatingError(f"{path} {built}. Export it for this system, or run this command on that one.")
    return description


def wire_up(variables: Sequence[Variable], description: Any, *, is_batch: bool) -> tuple[list[Wire], list[str]]:
    """Those that the FMU has, and a note for each that it need not have and lacks."""
    theirs = {item.name: item for item in description.modelVariables if item.type not in _NOT_NUMBERS}
    wires, notes = [], []
    for variable in variables:
        wire = _wire(variable, theirs, is_batch=is_batch)
        absent = [name for name in wire.names if name not in theirs]
        if absent and (variable.is_required or len(absent) < len(wire.names)):
            hint = suggest(absent[0], theirs) if theirs else ""
            raise TabulatingError(
                f"The FMU has no variable '{absent[0]}'. {hint} Name it in model.variables.{variable.name}."
            )
        if absent:
            notes.append(f"The FMU has no variable '{variable.stem}', so {variable.name} is left out of the table.")
            continue
        for name in wire.names:
            _check(wire, theirs[name])
        wires.append(wire)
    if not any(wire.variable.role == "output" for wire in wires):
        raise TabulatingError("The FMU has none of the outputs. Name its variables for them in model.variables.")
    return wires, notes


def _wire(variable: Variable, theirs: Mapping[str, Any], *, is_batch: bool) -> Wire:
    whole = None if isinstance(variable.theirs.name, list) else theirs.get(variable.stem)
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
    if problem := wire.variable.unit_problem(theirs.unit or getattr(theirs.declaredType, "unit", None)):
        raise TabulatingError(problem)
    if wire.variable.role == "output":
        return
    if theirs.variability == "constant" or theirs.causality in ("calculatedParameter", "independent"):
        raise TabulatingError(f"The FMU works out '{theirs.name}' itself. Name an input or a parameter in its place.")
    if wire.is_by_stage and theirs.causality != "input" and theirs.variability != "tunable":
        raise TabulatingError(f"'{theirs.name}' cannot change during a batch. Export it as an input, or as tunable.")
    if theirs.type not in ("Real", "Float32", "Float64") and not _is_whole(wire.variable):
        raise TabulatingError(f"The FMU's '{theirs.name}' is a whole number. Give {wire.variable.name} resolution: 1.")


def _is_whole(variable: Variable) -> bool:
    return all(item.resolution or item.lower == item.upper for item in getattr(variable.spec, "ranges", ())) and (
        variable.role == "input"
    )
