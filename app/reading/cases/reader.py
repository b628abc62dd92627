"""From a file of cases to a table model's `rows`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from app.plant.definition import PlantDefinition, TableModel
from app.plant.errors import DefinitionError, suggest
from app.plant.models.table.variables import Variable, variables_of
from app.reading import names
from app.reading.cases.sheet import Sheet, find_sheet
from app.reading.cases.status import marked_as_failed
from app.reading.cells.numbers import decimal_to_impose, spell
from app.reading.cells.suspects import BAD_STATE, shared_marks
from app.reading.errors import ReadError, quote
from app.reading.files import rows_of_table
from app.reading.options import DecimalMark, ReadOptions
from app.reading.series import Export, Series, TagData, Values
from app.reading.tables.values import ValueColumn

Columns = list[tuple[Variable, list[int]]]
HYSYS_EMPTY = -32767.0


@dataclass(frozen=True)
class CaseFile:
    rows: list[dict[str, Any]]
    notes: list[str]

    def within(self, document: dict[str, Any]) -> dict[str, Any]:
        """The definition with these rows, and no file."""
        model = {key: value for key, value in document["model"].items() if key != "file"}
        return document | {"model": {"kind": "table"} | model | {"rows": self.rows}}


def read_case_file(source: IO[bytes], file_name: str, definition: PlantDefinition) -> CaseFile:
    """Raises DefinitionError."""
    if not isinstance(model := definition.model, TableModel):
        raise DefinitionError.at("model", "To use a file of cases, write model: {kind: table}.")
    options = ReadOptions.model_validate(model.model_dump(include={"sheet", "decimal", "separator", "encoding"}))
    try:
        return _read(source, variables_of(definition), options)
    except ReadError as error:
        error.option = error.option and f"model.{error.option}"
        raise DefinitionError.at("model.file", f"{file_name}: {error}") from None


def _read(source: IO[bytes], variables: Sequence[Variable], options: ReadOptions) -> CaseFile:
    wanted = {names.key(name) for variable in variables for first in (0, 1) for name in variable.names(first)}
    with rows_of_table(source, options, wanted) as (cells, export):
        sheet = find_sheet(cells, wanted, export)
    columns = _columns_of(sheet, variables, export)
    in_use = [column for _, found in columns for column in found]
    sheet = _only_cases(sheet, columns, in_use, export)
    failed = marked_as_failed(sheet, in_use, export.notes)
    numbers = _numbers(sheet, in_use, options.decimal, export)
    outputs = [np.array(numbers[column].values) for each, found in columns if each.role == "output" for column in found]
    marks = shared_marks(outputs) | {HYSYS_EMPTY}
    for mark in sorted(marks):
        if (is_marked := (np.array(outputs) == mark).any(axis=0)).any():
            export.notes.append(f"{mark:.12g} is taken as no result, in {sheet.named(is_marked)}.")

    rows: list[dict[str, Any]] = [{} for _ in sheet.rows]
    for variable, found in columns:
        own_marks = marks if variable.role == "output" else {HYSYS_EMPTY}
        table = np.column_stack([_checked(sheet, variable, numbers[each], failed, own_marks, export) for each in found])
        values = np.where(np.isnan(table), np.array(None), variable.from_simulator(table)).tolist()
        for row, value in zip(rows, values, strict=True):
            row[variable.name] = value if variable.size and value.count(None) < len(value) else value[0]
    return CaseFile(rows, export.notes)


def _columns_of(sheet: Sheet, variables: Sequence[Variable], export: Export) -> Columns:
    columns: Columns = []
    owners: dict[int, str] = {}
    for variable in variables:
        wanted = variable.names_among(lambda name: bool(sheet.columns_named(name)))
        found = [sheet.columns_named(name) for name in wanted]
        if not any(found) and not variable.is_required:
            effect = "it is learned from data alone" if variable.role == "output" else "the model ignores it"
            export.notes.append(f"No column is named {quote(wanted[0])}, so {effect}.")
            continue
        for name, places in zip(wanted, found, strict=True):
            if not places:
                hint = suggest(name, [heading for heading in sheet.headings if heading] or ["a header"])
                raise ReadError(f"No column is named {quote(name)}. {hint} Rename it, or name it in model.variables.")
            if len(places) > 1:
                raise ReadError(f"{len(places)} columns are named {quote(name)}. Rename or remove all but one.")
            if (owner := owners.setdefault(places[0], name)) != name:
                raise ReadError(f"{quote(owner)} and {quote(name)} match the same column. Give each its own.")
        columns.append((variable, [places[0] for places in found]))
    if not any(variable.role == "output" for variable, _ in columns):
        raise ReadError("No column holds an output. Name the columns as the outputs, or name them in model.variables.")
    return columns


def _only_cases(sheet: Sheet, columns: Columns, in_use: list[int], export: Export) -> Sheet:
    """Without comments, units, a repeated header and totals."""
    last_argument = max((max(found) for variable, found in columns if variable.role != "output"), default=-1)
    cases = []
    for line, cells in sheet.rows:
        own = [cells[column] for column in in_use if column < len(cells)]
        if cells[0].startswith("#") or cells == sheet.units or not any(spell(cell) for cell in own):
            continue
        if names.word(cells[0]) in names.TOTAL_WORDS:
            export.notes.append(f"Left out {sheet.place.lower()} {line}, {quote(cells[0])}, which is no case.")
            continue
        # A failed case may end where its outputs would begin. Any other short row has lost a cell somewhere.
        is_short = len(cells) <= max(in_use) and any(map(spell, cells[last_argument + 1 :]))
        if not sheet.is_rigid and (is_short or any(map(str.strip, cells[len(sheet.headings) :]))):
            counts = f"{len(cells)} cells, but the header has {len(sheet.headings)}"
            raise ReadError(f"Line {line} has {counts}. Give each column a cell, empty if there is no value.")
        cases.append((line, cells))
    if not cases:
        raise ReadError("The file has a header and no cases. Export the case study's results.")
    return replace(sheet, rows=cases)


def _numbers(sheet: Sheet, in_use: list[int], decimal: DecimalMark | None, export: Export) -> dict[int, ValueColumn]:
    lines = [line for line, _ in sheet.rows]
    read = {column: ValueColumn(column, sheet.headings[column], decimal) for column in in_use}
    for column, values in read.items():
        values.read(sheet.cells(column), lines, [0] * len(lines), blank_is_bad=False)
    spellings = [values.numbers for values in read.values()]
    imposed = None if decimal else decimal_to_impose(spellings, export.details.get("separator"), sheet.place)
    return _numbers(sheet, in_use, imposed, export) if imposed else read


def _checked(
    sheet: Sheet, variable: Variable, column: ValueColumn, failed: Any, marks: set[float], export: Export
) -> Values:
    """NaN for an output that a case lacks."""
    lines, cells = np.array([line for line, _ in sheet.rows]), sheet.cells(column.index)
    is_our_name = names.key(column.label) == names.key(variable.name)  # then its last word is no unit
    unit = column.numbers.unit or sheet.unit_of(column.index, None if is_our_name else variable.unit)
    if problem := variable.unit_problem(unit):
        raise ReadError(problem)
    data = TagData(Series(lines, np.array(column.values)), lines)
    column.screen(column.label, data, marks, export)
    values, is_output = data.series.values, variable.role == "output"
    is_mark = np.isnan(values) & ~np.isnan(column.values)
    for index in np.flatnonzero(np.isnan(values) & ~(failed & is_output)).tolist():
        cell = cells[index].strip()
        says_no_value = is_mark[index] or BAD_STATE.match(cell) or not re.search(r"\d", cell) or "#" in cell
        if not (is_output and says_no_value):
            mend = "Give a number, or leave it empty if the case failed." if is_output else "Give a number."
            raise ReadError(
                f"{sheet.place} {lines[index]}: {column.label} is {quote(cell) if cell else 'empty'}. {mend}"
            )
    return np.where(failed & is_output, np.nan, values)
