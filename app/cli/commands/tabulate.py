"""`rto tabulate`: the cases of a table model, to run in a simulator or run in an FMU."""

import importlib.util
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.client import fail, printable
from app.cli.files import DefinitionArgument, EncodingOption, located, read_file
from app.cli.wording import counted
from app.plant.limits import MAX_CASES

if TYPE_CHECKING:
    from app.plant.definition import PlantDefinition
    from app.tabulating.fmu.timing import Asked

_FMU = "With an FMU"


def _duration(help_text: str) -> "typer.models.OptionInfo":
    return typer.Option(help=help_text, metavar="DURATION", rich_help_panel=_FMU)


def tabulate(
    file: DefinitionArgument,
    cases: Annotated[
        int | None, typer.Option("--cases", "-n", min=3, max=MAX_CASES, help="By default, 30 for each thing varied.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A CSV file, or - to print it. By default model.file, or else cases.csv."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Another gives other cases.")] = 0,
    fmu: Annotated[Path | None, typer.Option(help="Run the cases in this FMU.", rich_help_panel=_FMU)] = None,
    batch: Annotated[str | None, _duration("Run one batch: its length, or each stage's, as in 2h,2h,1h.")] = None,
    window: Annotated[str | None, _duration("The least time to steady state. By default the FMU's, or 100 s.")] = None,
    step: Annotated[str | None, _duration("By default the FMU's own, or a hundredth of the window.")] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(help="What the FMU counts time in: ms, s, min, h or d. By default its own.", rich_help_panel=_FMU),
    ] = None,
    time_limit: Annotated[str, _duration("Real time after which a case counts as failed.")] = "60 s",
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", min=1, max=61, help="One for each core if unset.", rich_help_panel=_FMU),
    ] = None,
    encoding: EncodingOption = None,
) -> None:
    """Write the cases to run in a simulator for a table model, or run them in an FMU."""
    from app.plant.checking import check_shape
    from app.plant.models.table.variables import variables_of
    from app.plant.parsing import parse_definition
    from app.tabulating.design import cases_by_variable
    from app.tabulating.errors import TabulatingError
    from app.tabulating.sheet import case_sheet

    if fmu is None and (batch or window or step or time_unit):
        fail("--batch, --window, --step and --time-unit are for an FMU. Add --fmu, or leave them out.")
    if fmu is not None and importlib.util.find_spec("fmpy") is None:
        fail('To run an FMU, first run pip install ".[fmu]" in the project folder.')
    source = read_file(file, encoding)
    try:
        with located(file, source):
            definition = parse_definition(source.document)
            check_shape(definition)
            target = _target(file, definition, output, force=force)
            if fmu is None:
                columns = cases_by_variable(definition, variables_of(definition), cases, seed)
                text, told = case_sheet(columns), counted(len(columns[0][1]), "case")
            else:
                from app.tabulating.fmu.study import Study, run_study

                times = _times(batch, window, step, time_unit)
                study = Study(fmu, cases, seed, times, _seconds("time-limit", time_limit), jobs)
                text, failures = run_study(definition, study, _say)
                told = f"{counted(len(failures), 'case')}, of which {sum(map(bool, failures))} failed,"
                for reason, count in Counter(filter(None, failures)).most_common(5):
                    _say(f"{counted(count, 'case')} failed: {reason}")
    except (TabulatingError, ChildProcessError) as error:
        fail(str(error))
    if target is None:
        typer.echo(text, nl=False)
        return
    try:
        target.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark
    except OSError as error:
        fail(f"Cannot write {target}: {error.strerror}.")
    typer.echo(printable(f"Wrote {told} to {target}."))
    if fmu is None:
        typer.echo("Run each in your simulator and fill in its outputs. Leave those of a failed case empty.")
    named = "" if getattr(definition.model, "file", None) else f"put model: {{kind: table, file: {target}}} in it, and "
    typer.echo(printable(f"Then, for {file}, {named}run: rto check {file}" if named else f"Then run: rto check {file}"))


def _say(text: str) -> None:
    typer.echo(printable(text), err=True)


def _target(file: Path, definition: "PlantDefinition", output: Path | None, *, force: bool) -> Path | None:
    """None for standard output. What would keep the file from being written is found before any case is run."""
    if str(output) == "-":
        return None
    target = output or file.parent / (getattr(definition.model, "file", None) or "cases.csv")
    if target.suffix.lower() in (".xlsx", ".xls", ".fmu", ".yaml", ".yml", ".json"):
        fail(f"The cases are written as CSV, so {target} will not do. Give --output cases.csv.")
    if not target.parent.is_dir() or target.is_dir():
        fail(f"Cannot write {target}. Give --output a file in a folder that exists.")
    if target.exists() and not force:
        fail(f"{target} exists, and may hold results. Give another --output, or --force to replace it.")
    return target


def _times(batch: str | None, window: str | None, step: str | None, time_unit: str | None) -> "Asked":
    from app.tabulating.fmu.timing import Asked, seconds_in

    return Asked(
        batch=[_seconds("batch", part) for part in batch.split(",")] if batch else [],
        window=_seconds("window", window) if window else None,
        step=_seconds("step", step) if step else None,
        time_unit=(seconds_in(time_unit) or fail("--time-unit: Give ms, s, min, h or d.")) if time_unit else None,
    )


def _seconds(option: str, text: str) -> float:
    from app.plant.signals import to_seconds

    try:
        seconds: float = to_seconds(text)
    except ValueError as error:
        fail(f"--{option}: {error}")
    return seconds if seconds > 0 else fail(f"--{option}: Give a duration above 0.")


def register(app: typer.Typer) -> None:
    app.command()(tabulate)
