"""`rto rehearse`, `report` and `baseline`: what the optimiser is worth, before and after it is switched on."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, print_json, printable
from app.cli.commands.plants import PlantArgument, values_by_section
from app.cli.files import DefinitionArgument, EncodingOption, checked_plant, located
from app.cli.pages.parts import Section, as_lines, check_page_path, write_page
from app.cli.wording import value_text

REPORT_SECONDS = 1800.0
JsonOption = Annotated[bool, typer.Option("--json", help="Print the figures as JSON. A page then needs --output.")]
PageOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="The HTML page. By default named for the plant.")
]


def rehearse(
    file: DefinitionArgument,
    output: PageOption = None,
    runs: Annotated[int | None, typer.Option(min=2, max=1000, help="How many plants to draw; 40 by default.")] = None,
    moves: Annotated[
        int | None, typer.Option(min=3, max=200, help="In each run. By default 20, and 3 for each input.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=1_000_000, help="Another draws other plants.")] = 0,
    jobs: Annotated[int | None, typer.Option("--jobs", "-j", min=1, max=61, help="One for each core if unset.")] = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the optimiser on plausible plants around your model, and tell what to expect. Needs no service."""
    from app.cli.pages.rehearsal import rehearsal_sections
    from app.rehearsal.rehearse import rehearse as run
    from app.rehearsal.stage import Stage

    source, definition = checked_plant(file, encoding)
    page = _page(output, f"{definition.id}-rehearsal.html", as_json=as_json)
    with located(file, source):
        found = run(Stage.of(source.document), runs, moves, seed, jobs)
    if as_json:
        print_json(found.model_dump())
    _present(f"Rehearsal of {definition.id}", list(rehearsal_sections(found)), page, as_json=as_json)


def report(
    plant: PlantArgument,
    start: Annotated[str | None, typer.Option("--from", help="A date in UTC, or a time with its offset.")] = None,
    end: Annotated[
        str | None, typer.Option("--to", help="The same. A date means its beginning. By default, now.")
    ] = None,
    output: PageOption = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Report what a plant has gained over its baseline, and write a page to print."""
    from app.cli.pages.benefit import benefit_sections
    from app.service.reporting.records import Report

    page = _page(output, f"{Path(plant).name}-report.html", as_json=as_json)
    period = {name: value for name, value in (("from", start), ("to", end)) if value}
    with connect(url, key, ca_file, timeout=REPORT_SECONDS) as api:
        answer = api.get(api.plant_path(plant, "report"), params=period).json()
    if as_json:
        print_json(answer)
    _present(f"Benefit of {plant}", list(benefit_sections(Report.model_validate(answer))), page, as_json=as_json)


def baseline(
    plant: PlantArgument,
    reason: Annotated[str, typer.Option(help="Why, for the event log.")],
    values: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Each input. By default, where it runs now.")
    ] = None,
    retroactive: Annotated[bool, typer.Option("--retroactive", help="Count the past against it too.")] = False,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
) -> None:
    """Change the point that a plant's benefit is counted against."""
    with connect(url, key, ca_file) as api:
        given = values_by_section(values or [], api.plant(plant)["definition"])
        if given["outputs"] or given.get("disturbances"):
            fail("A baseline has inputs only. Leave out the rest.")
        body = {"inputs": given["inputs"] or None, "reason": reason, "retroactive": retroactive}
        inputs = api.request("PUT", api.plant_path(plant, "baseline"), json=body).json()["inputs"]
    point = ", ".join(f"{name} = {value_text(value)}" for name, value in inputs.items())
    typer.echo(printable(f"The baseline of {plant} is now {point}."))


def _page(given: Path | None, usual: str, *, as_json: bool) -> Path | None:
    page = given or (None if as_json else Path(usual))
    if page is not None:
        check_page_path(page)
    return page


def _present(title: str, sections: list[Section], page: Path | None, *, as_json: bool) -> None:
    if not as_json:
        typer.echo(printable("\n".join(as_lines(sections))))
    if page is not None:
        write_page(page, title, sections)
        typer.echo(printable(f"\nThe page with the plots is {page}."), err=as_json)


def register(app: typer.Typer) -> None:
    for command in (rehearse, report, baseline):
        app.command()(command)
