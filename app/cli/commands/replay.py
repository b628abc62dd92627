"""rto replay"""

from typing import Annotated

import typer

from app.cli.client import print_json
from app.cli.local import DatabaseOption, local_service

FIELDS_SHOWN = 5


def replay(
    plant: Annotated[str, typer.Argument(help="The plant's id.")],
    first: Annotated[int, typer.Option("--from", min=1, max=2**31 - 1, help="The first setpoint's id.")] = 1,
    last: Annotated[int | None, typer.Option("--to", min=1, help="The last setpoint's id.")] = None,
    tolerance: Annotated[float, typer.Option(min=0, help="Relative difference that counts as none.")] = 1e-9,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    database_url: DatabaseOption = None,
) -> None:
    """Recompute a plant's past setpoints from the database. Exits with 1 if any differs."""
    from rich.console import Console
    from rich.progress import track

    from app.service import replay as replaying

    progress = Console(stderr=True)
    with local_service(database_url) as service:
        steps = replaying.replay(service, plant, first=first, last=last, tolerance=tolerance)
        results = list(track(steps, "Replaying", console=progress, transient=True, disable=not progress.is_terminal))
    differing = [result for result in results if result.differences]
    if as_json:
        print_json({"plant": plant, "replayed": len(results), "differing": [vars(result) for result in differing]})
    else:
        for result in differing:
            typer.echo(f"Setpoint {result.setpoint_id} differs:")
            for item in result.differences[:FIELDS_SHOWN]:
                typer.echo(f"  {item['field']}: stored {item['stored']}, replayed {item['replayed']}")
        verdict = f"{len(differing)} with a difference" if differing else "no differences"
        typer.echo(f"Replayed {len(results)} setpoints of {plant}: {verdict}.")
    if differing:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(replay)
