"""A table's rows as arrays, once they are known to be whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.plant import limits
from app.plant.definition import TableModel
from app.plant.errors import DefinitionError, suggest
from app.plant.layout import Array, Layout
from app.plant.quoting import number_in
from app.plant.statement import Statement

FIELD = "model.rows"
SPARE_CASES = 2
"""Beyond one for each input: a plane needs one more, and leaving a case out to test it another."""


@dataclass(frozen=True)
class Cases:
    varied: NDArray[np.int64]  # (d,), among the model's arguments
    points: Array  # (n, d)
    outputs: Array  # (n, outputs), NaN where a case has no value
    failed: NDArray[np.bool_]  # (n,)


def read_cases(model: TableModel, statement: Statement) -> Cases:
    """Raises DefinitionError for a table that is empty, ragged or too large."""
    rows = _rows_of(model)
    _check_names(rows, statement)
    arguments = _table(rows, statement.arguments, nullable=False)
    outputs = _table(rows, statement.outputs, nullable=True)
    # A unit's curve is fitted to the cases in which it runs, and may end far from 0.
    is_resting = statement.resting_outputs(arguments)
    outputs[is_resting] = np.nan
    is_solved = np.asarray(~np.isnan(outputs).all(axis=1) | is_resting.all(axis=1))
    if np.isnan(outputs).all():
        raise DefinitionError.at(FIELD, "No case has an output. Run the cases in the simulator, and add the results.")
    spread = np.ptp(arguments[is_solved], axis=0)
    varied = np.flatnonzero(spread > 1e-9 * np.abs(arguments[is_solved]).max(axis=0))
    if not len(varied):
        raise DefinitionError.at(FIELD, "Every case that solved has the same inputs. Add cases at other points.")
    counts = (~np.isnan(outputs)).sum(axis=0)
    _check_count("inputs that vary", len(varied), limits.MAX_TABLE_INPUTS)
    _check_count("outputs", int(np.count_nonzero(counts)), limits.MAX_TABLE_OUTPUTS)
    for label, count in zip(statement.outputs.labels, counts.tolist(), strict=True):
        if 0 < count < (needed := len(varied) + SPARE_CASES):
            raise DefinitionError.at(FIELD, f"Only {count} cases give {label}. Add cases: it needs at least {needed}.")
    return Cases(varied, arguments[:, varied], outputs, ~is_solved)


def _rows_of(model: TableModel) -> list[dict[str, Any]]:
    if model.file is not None:
        raise DefinitionError.at(
            "model.file",
            "The service opens no files. Use rto create or rto apply, load the cases in the console, or give rows.",
        )
    if not model.rows:
        raise DefinitionError.at(FIELD, "The table has no cases. Give rows, or on the command line file: cases.csv.")
    return model.rows


def _check_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise DefinitionError.at(FIELD, f"The table has {count:,} {what}, past the limit of {limit:,}. Leave some out.")


def _check_names(rows: list[dict[str, Any]], statement: Statement) -> None:
    """A disturbance, a fixed input, a parameter or an output may be left out, but then of every case."""
    sizes = statement.arguments.sizes | statement.outputs.sizes
    movable = {statement.inputs.names[index] for index in np.flatnonzero(statement.upper > statement.lower)}
    expected = movable.union(*(row.keys() & sizes.keys() for row in rows))
    _check_count("numbers", len(rows) * sum(sizes[name] or 1 for name in expected), limits.MAX_TABLE_NUMBERS)
    for index, row in enumerate(rows):
        if row.keys() == expected:
            continue
        if (unknown := next((name for name in row if name not in sizes), None)) is not None:
            shown = unknown[:64].encode(errors="replace").decode()
            mend = f"This is no input, output, disturbance or uncertain parameter. {suggest(shown, sizes)}"
            raise DefinitionError.at(f"{FIELD}.{index}.{shown}", mend)
        absent = next(name for name in sizes if name in expected and name not in row)
        mend = "Add it, as null if the case failed." if absent in statement.outputs.sizes else "Add it."
        raise DefinitionError.at(f"{FIELD}.{index}.{absent}", f"Case {index + 1} lacks {absent}. {mend}")


def _table(rows: list[dict[str, Any]], layout: Layout, *, nullable: bool) -> Array:
    columns = []
    for name, size in layout.sizes.items():
        if name not in rows[0]:
            columns.append(np.full((len(rows), size or 1), np.nan if nullable else 0.0))
            continue
        cells = [_cell(row[name], size, f"{FIELD}.{index}.{name}", nullable) for index, row in enumerate(rows)]
        columns.append(np.array(cells, dtype=float))
    return np.hstack(columns)


def _cell(value: Any, size: int | None, field: str, nullable: bool) -> list[float | None]:
    if size is None or (value is None and nullable):
        return [_number(value, field, nullable)] * (size or 1)
    if not isinstance(value, list) or len(value) != size:
        raise DefinitionError.at(field, f"Give a list of {size} numbers.")
    return [_number(element, field, nullable) for element in value]


def _number(value: Any, field: str, nullable: bool) -> float | None:
    if value is None and nullable:
        return None
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else number_in(value)
    if number is None or not abs(number) <= limits.MAX_MAGNITUDE:
        raise DefinitionError.at(field, f"Give a finite number{', or null if the case failed' if nullable else ''}.")
    return number
