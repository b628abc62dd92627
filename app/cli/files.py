"""Files named on the command line, with their problems shown at their lines."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from app.cli.client import fail, printable

if TYPE_CHECKING:
    from app.plant.definition import PlantDefinition
    from app.plant.errors import Problem
    from app.plant.files import DefinitionFile

DefinitionArgument = Annotated[Path, typer.Argument(help="A YAML or JSON definition, or - for standard input.")]
EncodingOption = Annotated[str | None, typer.Option(help="The file's encoding if it is not UTF-8, such as cp1252.")]


def read_file(path: Path, encoding: str | None) -> "DefinitionFile":
    """YAML or JSON. `-` is standard input."""
    from app.plant.files import MAX_BYTES_WITH_ROWS, FileError, read_definition

    try:
        if str(path) == "-":
            return read_definition(sys.stdin.buffer.read(MAX_BYTES_WITH_ROWS + 1), encoding)
        with path.open("rb") as stream:
            return read_definition(stream.read(MAX_BYTES_WITH_ROWS + 1), encoding)
    except OSError as error:
        fail(f"Cannot read {path}: {error.strerror}.")
    except FileError as error:
        fail(f"{_place(path, error.line)}: {error.message}")


def read_plant(path: Path, encoding: str | None) -> "DefinitionFile":
    """A definition as the service takes it: with the cases of the file that it names, which lies beside it."""
    from app.plant.definition import TableModel
    from app.plant.errors import DefinitionError
    from app.plant.parsing import parse_definition, with_plain_numbers

    source = read_file(path, encoding)
    with located(path, source):
        definition = parse_definition(source.document)
        source.document = with_plain_numbers(source.document)
        if not isinstance(model := definition.model, TableModel) or model.file is None:
            return source
        from app.reading.cases.reader import read_case_file

        if model.rows is not None:
            raise DefinitionError.at("model.file", "Give either file or rows.")
        try:
            with (path.parent / model.file).open("rb") as stream:
                cases = read_case_file(stream, model.file, definition)
        except OSError as error:
            mend = f" Write a list of cases with: rto tabulate {path}" if isinstance(error, FileNotFoundError) else ""
            raise DefinitionError.at("model.file", f"Cannot read {model.file}: {error.strerror}.{mend}") from None
    for note in cases.notes:
        typer.echo(printable(f"{model.file}: {note}"), err=True)
    source.document = cases.within(source.document)
    return source


def checked_plant(path: Path, encoding: str | None) -> tuple["DefinitionFile", "PlantDefinition"]:
    """Checked as for a new plant."""
    from app.plant.checking import check_definition, check_start_within_bounds
    from app.plant.parsing import parse_definition

    source = read_plant(path, encoding)
    with located(path, source):
        definition = parse_definition(source.document)
        check_definition(definition)
        check_start_within_bounds(definition)
    return source, definition


@contextmanager
def located(path: Path, file: "DefinitionFile") -> Iterator[None]:
    """Ends the command with a definition's problems, each at its line."""
    from app.plant.errors import DefinitionError

    try:
        yield
    except DefinitionError as error:
        fail_at(path, file, error.problems)


def fail_at(path: Path, file: "DefinitionFile", problems: Iterable["Problem"]) -> NoReturn:
    lines = (
        ": ".join(filter(None, (_place(path, file.line_of(problem.field)), problem.field, problem.message)))
        for problem in problems
    )
    fail("\n".join(lines))


def warn_of(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(printable(f"Warning: {warning}"), err=True)


def _place(path: Path, line: int | None) -> str:
    return f"{path}:{line}" if line else str(path)
