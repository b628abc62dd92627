"""`rto inspect`, `rto import` and `rto remake`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import exports
from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, print_json, printable
from app.cli.files import fail_at, read_file
from app.cli.wording import counted

if TYPE_CHECKING:
    from app.plant.definition import PlantDefinition

JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_REMAKE_SECONDS = 3600
_SUMMARY_FIELDS = {"good", "bad", "min", "max", "first", "last"}


class FileKind(StrEnum):
    auto = "auto"
    samples = "samples"
    rows = "rows"


def register(app: typer.Typer) -> None:
    app.command("inspect")(inspect_file)
    app.command("import")(import_files)
    app.command()(remake)


@exports.with_read_options
def inspect_file(
    file: Annotated[Path, typer.Argument(help="CSV, xlsx, Parquet or JSON; - is standard input.")],
    as_json: JsonOption = False,
    **reading: Any,
) -> None:
    """Show how a historian's file is read. Needs no server."""
    from app.reading.summary import summarise

    options = exports.read_options(reading)
    with exports.explained(file), exports.opened(file) as source:
        export = exports.read_with_progress(source, file, options)
        if export.merged_series:
            raise export.merged_series
    tags = summarise(export)
    if as_json:
        for remark in exports.remarks(export, tags):
            typer.echo(printable(remark), err=True)
        print_json({"tags": {name: tag.model_dump(include=_SUMMARY_FIELDS) for name, tag in tags.items()}})
        return
    exports.show_reading(file, export, tags)
    if export.missing_zone:
        exports.say("Times are shown as they stand. To import them, give --time-zone or set steady_state.time_zone.")
    if export.counts_elapsed_time:
        exports.say("To import the rows as samples, give --start-time.")
    elif export.unread_times:
        exports.say("An import needs times that can be read, or --kind rows if each row is a steady state.")
    elif not export.timed:
        exports.say("The file has no times, so an import takes each row as a ready-made steady state.")


@exports.with_read_options
def import_files(
    plant: Annotated[str, typer.Argument(help="The plant's id.")],
    files: Annotated[
        list[Path], typer.Argument(help="CSV, xlsx, Parquet or JSON. Give those of one time span together.")
    ],
    kind: Annotated[FileKind, typer.Option(help="Raw samples, or rows that are each a steady state.")] = FileKind.auto,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the trends and steady periods, and suggest settings; send nothing.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let these values win over stored ones of the same tag and time.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the trends, with the steady periods shaded, in this HTML file.")
    ] = None,
    definition: Annotated[
        Path | None, typer.Option(help="With --dry-run, try this definition in place of the plant's. Needs no server.")
    ] = None,
    as_json: JsonOption = False,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    **reading: Any,
) -> None:
    """Load a historian's files, and make measurements of their steady periods. Safe to repeat."""
    from app.cli import advising
    from app.cli.importing import Import, fetch_definition

    options = exports.read_options(reading)
    if definition and not dry_run:
        fail("--definition only tries settings out. Add --dry-run, or change the plant's own definition.")
    if plot and plot.suffix.lower() not in (".html", ".htm"):
        fail("--plot writes a web page. Give a name that ends in .html.")
    with connect(url, key, ca_file, patience=30) as api:
        tried = _read_definition(definition) if definition else fetch_definition(api, plant)
        job = Import(tried, options, kind.value, quiet=as_json, replace=replace)
        for file in files:
            job.read(file)
        advice = advising.prepare(tried, job.samples, plot) if dry_run or plot else None
        if not dry_run:
            job.send(api)
    if as_json:
        summary = advice.model_dump(mode="json", exclude={"trends"}) if advice else None
        print_json(job.result(dry_run=dry_run) | {"advice": summary})
        return
    job.show(dry_run=dry_run)
    if advice:
        advising.show(advice, plot)
    if dry_run:
        exports.say("Dry run: nothing was sent.")


def remake(
    plant: Annotated[str, typer.Argument(help="The plant's id.")],
    reason: Annotated[str, typer.Option(help="Why, for the event log.")],
    start: Annotated[str | None, typer.Option("--from", help="A date in UTC, or a time with its offset.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="The same. A date means its beginning.")] = None,
    with_excluded: Annotated[
        bool, typer.Option("--with-excluded", help="Also use the time of measurements that were excluded.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Tell what would happen, and change nothing.")] = False,
    as_json: JsonOption = False,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
) -> None:
    """Make the measurements again from the stored samples, after mending a tag, a scale or a window."""
    body = {"reason": reason, "start": start, "end": end, "with_excluded": with_excluded, "dry_run": dry_run}
    with connect(url, key, ca_file, timeout=_REMAKE_SECONDS) as api:
        done = api.post(api.plant_path(plant, "samples", "remake"), json=body).json()
    if as_json:
        print_json(done)
        return
    made, superseded = counted(done["measurements"], "measurement"), len(done["superseded_ids"])
    exports.say(
        f"Would make {made} and supersede {superseded:,}." if dry_run else f"Made {made} and superseded {superseded:,}."
    )
    for note in done["notes"]:
        exports.say(note.replace("with_excluded", "--with-excluded"))


def _read_definition(path: Path) -> "PlantDefinition":
    from app.plant.errors import DefinitionError
    from app.plant.parsing import parse_definition

    source = read_file(path, None)
    try:
        return parse_definition(source.document)
    except DefinitionError as error:
        fail_at(path, source, error.problems)
