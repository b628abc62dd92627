"""`rto init`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import exports
from app.cli.client import fail, printable


def register(app: typer.Typer) -> None:
    app.command("init")(init)


@exports.with_read_options
def init(
    file: Annotated[Path, typer.Argument(metavar="EXPORT", help="A historian's file; - is standard input.")],
    inputs: Annotated[
        list[str] | None, typer.Option("--input", help="A tag that the optimiser may move. Repeat it for each.")
    ] = None,
    disturbances: Annotated[
        list[str] | None, typer.Option("--disturbance", help="A tag that acts on the plant but cannot be moved.")
    ] = None,
    plant_id: Annotated[str | None, typer.Option("--id", help="The plant's id. By default, the file's name.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A new file to write it to.")] = None,
    **reading: Any,
) -> None:
    """Draft a plant's definition from the tags of a historian's file. Needs no server."""
    from app.historian.advice.draft import draft
    from app.plant.errors import DefinitionError
    from app.plant.files import DRAFT_MARK

    options = exports.read_options(reading)
    plant_id = plant_id or re.sub(r"[^A-Za-z0-9._]+", "-", file.name.split(".")[0]).strip("-._")[:64] or "plant"
    with exports.explained(file), exports.opened(file) as source:
        export = exports.read_with_progress(source, file, options)
        if export.merged_series:
            raise export.merged_series
        try:
            text = draft(
                export, plant_id, {"inputs": inputs or [], "disturbances": disturbances or []}, options.time_zone
            )
        except DefinitionError as error:
            fail(f"No valid definition can be drafted. {error}")
    for note in export.notes:
        typer.echo(printable(note), err=True)
    if output is None:
        typer.echo(text.encode(), nl=False)  # as UTF-8, whatever a Windows pipe would make of it
        return
    try:
        with output.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        fail(f"{output} exists already. Remove it, or give another name.")
    except OSError as error:
        fail(f"Cannot write {output}: {error.strerror}.")
    exports.say(f"Wrote {output}. Settle each line marked {DRAFT_MARK}, then run: rto check {output}")
