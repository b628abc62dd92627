"""What `rto inspect` and `rto import` share: the options for reading a historian's file, and the account of it."""

import inspect
import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from app.cli.client import fail, printable

if TYPE_CHECKING:
    from rich.progress import Progress

    from app.reading.options import ReadOptions
    from app.reading.series import Export
    from app.reading.summary import TagSummary

READ_OPTIONS = {
    "time_zone": "The zone of times that name none: Europe/Berlin, UTC or +01:00.",
    "date_order": "How to read 03/04/2025: dmy, mdy or ymd.",
    "repeated_hour": "Which pass of the hour that repeats when clocks go back: first, second or skip.",
    "decimal": "The decimal mark, for numbers such as 1,234: point or comma.",
    "quality": "Whose quality codes: opc_da, opc_ua, ip21, ignition, ignition_sql, wincc, aveva, confidence, "
    "boolean or none.",
    "encoding": "The text's encoding, such as cp1251.",
    "separator": "One character, tab, or spaces.",
    "sheet": "The workbook's sheet.",
    "header_row": "The number of the line that names the columns.",
    "time_column": "The column of times, by name or number; or each, if every one goes with the tags beside it.",
    "start_time": "When the recording began, if its times count from that: 2025-03-14T08:00:00Z.",
    "tag_column": "With one sample a row, the column of tag names: several with commas between, or none.",
    "value_column": "With one sample a row, the column of values.",
    "quality_column": "The column of quality codes.",
    "tag": "The tag of a file that holds one and does not name it.",
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a flag for each reading option, in the place of the command's `**reading`."""
    signature = inspect.signature(command)
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[str | None, typer.Option(help=text, rich_help_panel="If the file is ambiguous")],
        )
        for name, text in READ_OPTIONS.items()
    ]
    own = [parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD]
    command.__dict__["__signature__"] = signature.replace(parameters=own + flags)
    command.__annotations__ |= {flag.name: flag.annotation for flag in flags}
    return command


def read_options(given: Mapping[str, Any]) -> "ReadOptions":
    from pydantic import ValidationError

    from app.reading.options import ReadOptions

    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ").replace("Input should", "This should")
        fail(f"--{str(first['loc'][0]).replace('_', '-')}: {message}")


def progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """End the command with the cause and the flag, if the file cannot be read."""
    from app.reading.errors import ReadError

    try:
        yield
    except OSError as error:
        fail(f"Cannot read {path}: {error.strerror}.")
    except ReadError as error:
        fail(f"{path}: {error.explain(as_flag=True)}")


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A file that can be read more than once, even if it is a pipe. `-` is standard input."""
    with sys.stdin.buffer if str(path) == "-" else path.open("rb") as source:
        if source.seekable():
            yield source
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(source, copy)
            yield copy


def read_with_progress(source: IO[bytes], path: Path, options: "ReadOptions", wanted: Collection[str] = ()) -> "Export":
    from app.reading.files import read_export

    size = source.seek(0, io.SEEK_END)
    with progress_bar() as progress:
        task = progress.add_task(printable(f"Reading {path.name}"), total=size)
        return read_export(source, options, wanted, lambda: progress.update(task, completed=source.tell()))


def show_reading(path: Path, export: "Export", tags: Mapping[str, "TagSummary"]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    details = ", ".join(f"{name.replace('_', ' ')} {value!r}" for name, value in export.details.items())
    say(f"{path}: {export.format}{'; ' if details else ''}{details}")
    feeds = any(tag.variables for tag in tags.values())
    table = Table(box=None, pad_edge=False)
    for heading in ("Tag", *["Variable"] * feeds, "Unit", "Good", "Bad", "Min", "Max", "First", "Last"):
        table.add_column(heading, justify="right" if heading in ("Good", "Bad", "Min", "Max") else "left")
    for name, tag in tags.items():
        extremes = ["" if value is None else f"{value:.7g}" for value in (tag.min, tag.max)]
        cells = [name, *[", ".join(tag.variables)] * feeds, tag.unit, f"{tag.good:,}", f"{tag.bad:,}", *extremes]
        table.add_row(*(Text(printable(cell or "")) for cell in (*cells, tag.first, tag.last)))
    console = Console(width=1000)  # a cut number would mislead; let the terminal wrap
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        _echo(line.rstrip())
    for remark in remarks(export, tags):
        say(remark)


def remarks(export: "Export", tags: Mapping[str, "TagSummary"]) -> Iterator[str]:
    """Why samples are bad, and what was left out or assumed."""
    for name, tag in tags.items():
        if tag.bad_reasons:
            yield f"Bad in {name}: " + ", ".join(f"{why!r} ({count:,})" for why, count in tag.bad_reasons.items())
    yield from export.notes


def say(text: str) -> None:
    _echo(printable(text))


def _echo(text: str) -> None:
    # A redirected Windows console cannot encode every tag name.
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo(text.encode(encoding, "backslashreplace").decode(encoding))
