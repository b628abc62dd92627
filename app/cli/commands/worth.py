"""`rto report`, `baseline` and `onoff`: what the optimiser has earned since it was switched on."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, print_json, printable
from app.cli.commands.plants import PlantArgument, values_by_section
from app.cli.pages.presenting import JsonOption, PageOption, chosen_page, present
from app.cli.wording import value_text

REPORT_SECONDS = 1800.0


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

    page = chosen_page(output, f"{Path(plant).name}-report.html", as_json=as_json)
    period = {name: value for name, value in (("from", start), ("to", end)) if value}
    with connect(url, key, ca_file, timeout=REPORT_SECONDS) as api:
        answer = api.get(api.plant_path(plant, "report"), params=period).json()
    if as_json:
        print_json(answer)
    present(f"Benefit of {plant}", list(benefit_sections(Report.model_validate(answer))), page, as_json=as_json)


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


def onoff(
    plant: PlantArgument,
    spell: Annotated[
        str | None, typer.Option(help="How long each lasts, as in '12 h'. By default, three changeovers.")
    ] = None,
    pairs: Annotated[int, typer.Option(help="Of one spell at the baseline and one optimised.")] = 4,
    start: Annotated[
        str | None, typer.Option(help="A date in UTC, or a time with its offset. By default, now.")
    ] = None,
    schedule: Annotated[bool, typer.Option("--schedule", help="Run the test. Without this, nothing changes.")] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Stop the test that is scheduled or running.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why it is scheduled or cancelled, for the event log.")] = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
) -> None:
    """Tell what an on/off test of the benefit would cost and show, or schedule or cancel one."""
    from app.cli.pages.onoff import forecast_lines
    from app.service.reporting.onoff.records import Forecast

    if schedule and cancel:
        fail("Give --schedule or --cancel, and not both.")
    if (schedule or cancel) and not reason:
        fail("Say why with --reason, for the event log.")
    with connect(url, key, ca_file, timeout=REPORT_SECONDS) as api:
        path, wish = api.plant_path(plant, "onoff-tests"), {"spell": spell, "pairs": pairs, "start": start}
        if cancel:
            number = len(api.get(path).json()) or fail(f"{plant} has no on/off test to cancel.")
            api.request("POST", f"{path}/{number}/cancel", json={"reason": reason})
            return typer.echo(f"On/off test {number} is cancelled.")
        if schedule:
            test = api.request("POST", path, json=wish | {"reason": reason}).json()
            plan, ending = test["plan"], f"On/off test {test['id']} is scheduled. `rto report` will have its result."
        else:
            plan = api.request("POST", f"{path}/forecast", json=wish).json()
            ending = "Nothing has changed. To run it, add --schedule and --reason."
    return typer.echo("\n".join(map(printable, [*forecast_lines(Forecast.model_validate(plan)), ending])))


def register(app: typer.Typer) -> None:
    for command in (report, baseline, onoff):
        app.command()(command)
