"""Files named on the command line, with their problems shown at their lines."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from app.cli.client import fail

if TYPE_CHECKING:
    from app.plant.errors import Problem
    from app.plant.files import DefinitionFile

EncodingOption = Annotated[str | None, typer.Option(help="The file's encoding if it is not UTF-8, such as cp1252.")]


def read_file(path: Path, encoding: str | None) -> "DefinitionFile":
    """YAML or JSON. `-` is standard input."""
    from app.plant.files import MAX_FILE_BYTES, FileError, read_definition

    try:
        if str(path) == "-":
            return read_definition(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), encoding)
        with path.open("rb") as stream:
            return read_definition(stream.read(MAX_FILE_BYTES + 1), encoding)
    except OSError as error:
        fail(f"Cannot read {path}: {error.strerror}.")
    except FileError as error:
        fail(f"{_place(path, error.line)}: {error.message}")


def fail_at(path: Path, file: "DefinitionFile", problems: Iterable["Problem"]) -> NoReturn:
    lines = (
        ": ".join(filter(None, (_place(path, file.line_of(problem.field)), problem.field, problem.message)))
        for problem in problems
    )
    fail("\n".join(lines))


def _place(path: Path, line: int | None) -> str:
    return f"{path}:{line}" if line else str(path)
