"""`rto apply`: bring a running plant into line with its file."""

import json
from typing import Annotated, Any

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, printable
from app.cli.files import DefinitionArgument, EncodingOption, fail_at, read_plant, warn_of

LONGEST_VALUE = 200


def apply(
    file: DefinitionArgument,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the difference, and change nothing.")] = False,
    with_mode: Annotated[bool, typer.Option("--with-mode", help="Take the file's mode too.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why, for the event log.")] = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Show how a file differs from its running plant, and update the plant. Its history stays."""
    from app.client import ApiError
    from app.plant.errors import Problem
    from app.plant.parsing import parse_definition
    from app.service.documents import differences, keeping_rows

    source = read_plant(file, encoding)
    definition = parse_definition(source.document)

    with connect(url, key, ca_file) as api:
        path = api.plant_path(definition.id)
        try:
            running = api.get(path)
            plant, document = running.json(), dict(source.document)
            document = keeping_rows(document, plant["definition"])
            # An old file must not switch on a plant that an operator has switched off.
            if not with_mode and document.pop("mode", plant["mode"]) != plant["mode"]:
                typer.echo(f"The mode stays {plant['mode']}. Add --with-mode to make it {definition.mode}.")
            kept_mode = {"mode": plant["mode"]}
            changes = differences(kept_mode | plant["definition"], kept_mode | document)
            for change in changes:
                typer.echo(printable(f"{change['field']}: {_shown(change['old'])} -> {_shown(change['new'])}"))
            if changes:
                checked = api.post(api.plant_path(definition.id, "definition", "check"), json=document).json()
                warn_of(checked.get("warnings", []))
            if changes and not dry_run:
                headers, params = {"If-Match": running.headers["ETag"]}, {"reason": reason} if reason else {}
                api.request("PUT", path, json=document, headers=headers, params=params)
        except ApiError as error:
            if error.status == 404:
                fail(f"There is no plant {definition.id}. Make it with: rto create {file}")
            if error.status == 422 and error.fields:
                fail_at(file, source, [Problem(*field) for field in error.fields])
            raise
    if not changes:
        typer.echo(f"{definition.id} is as its file says.")
    else:
        typer.echo("Nothing was changed." if dry_run else f"Updated {definition.id}.")


def _shown(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}..."


def register(app: typer.Typer) -> None:
    app.command()(apply)
