"""`rto rehearse`: what the optimiser would be worth, before it is switched on."""

from typing import Annotated

import typer

from app.cli.client import fail, print_json
from app.cli.files import DefinitionArgument, EncodingOption, checked_plant, located
from app.cli.pages.presenting import JsonOption, PageOption, chosen_page, present


def rehearse(
    file: DefinitionArgument,
    output: PageOption = None,
    runs: Annotated[int | None, typer.Option(min=2, max=1000, help="How many plants to draw; 40 by default.")] = None,
    moves: Annotated[
        int | None,
        typer.Option(min=3, max=200, help="In each run. By default 20, 3 for each input, and more with a lab."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=1_000_000, help="Another draws other plants.")] = 0,
    jobs: Annotated[int | None, typer.Option("--jobs", "-j", min=1, max=61, help="One for each core if unset.")] = None,
    hours: Annotated[
        int | None, typer.Option(min=1, max=8784, help="That the plant runs in a year; 8,000 by default.")
    ] = None,
    lab_every: Annotated[
        str | None, typer.Option(help="The time between a lab output's results, such as '4 h'; 8 h by default.")
    ] = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the optimiser on plausible plants around your model, and tell what to expect. Needs no service."""
    from app.cli.pages.rehearsal import rehearsal_sections
    from app.rehearsal.rehearse import rehearse as run
    from app.rehearsal.stage import Stage

    source, definition = checked_plant(file, encoding)
    page = chosen_page(output, f"{definition.id}-rehearsal.html", as_json=as_json)
    with located(file, source):
        found = run(Stage.of(source.document, _lab_interval(lab_every)), runs, moves, seed, jobs, hours=hours)
    if as_json:
        print_json(found.model_dump())
    present(f"Rehearsal of {definition.id}", list(rehearsal_sections(found)), page, as_json=as_json)


def _lab_interval(text: str | None) -> float | None:
    from app.plant.signals import to_seconds

    try:
        seconds: float | None = to_seconds(text)
    except ValueError as error:
        fail(f"--lab-every: {error}")
    if seconds == 0:
        fail("--lab-every: Give a time above 0, such as '4 h'.")
    return seconds


def register(app: typer.Typer) -> None:
    app.command()(rehearse)
