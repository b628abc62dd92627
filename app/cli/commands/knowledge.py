"""`rto changed`, `changes`, `measurements`, `exclude` and `restore`: people say what they know."""

from typing import Annotated

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, show
from app.cli.commands.plants import JsonOption, PlantArgument
from app.cli.wording import change_line, measurement_lines

MeasurementArgument = Annotated[int, typer.Argument(min=1, help="Its number, as `rto measurements` shows it.")]
ReasonOption = Annotated[str, typer.Option(help="Why, for the event log.")]
OutputsOption = Annotated[
    list[str] | None, typer.Option("--output", metavar="NAME", help="Only this output. Repeat it for several.")
]


def changed(
    plant: PlantArgument,
    reason: Annotated[str, typer.Option(help="What happened, as in 'Exchanger cleaned'.")],
    outputs: OutputsOption = None,
    time: Annotated[str | None, typer.Option(help="When, as in 2026-03-01T14:00+01:00. By default, just now.")] = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say that the plant or an instrument changed, as by a cleaning or a recalibration."""
    with connect(url, key, ca_file) as api:
        change = api.report_change(plant, reason, outputs or None, time)
    show(change, [change_line(change)], as_json=as_json)


def changes(
    plant: PlantArgument,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the changes that people have reported."""
    with connect(url, key, ca_file) as api:
        items = api.changes(plant)
    show(items, [change_line(item) for item in items] or ["No change has been reported."], as_json=as_json)


def measurements(
    plant: PlantArgument,
    last: Annotated[int, typer.Option(min=1, max=1000, help="How many.")] = 10,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the latest measurements, with their numbers."""
    with connect(url, key, ca_file) as api:
        page = api.get(api.plant_path(plant, "measurements"), params={"order": "newest", "limit": last}).json()
    items = page["items"][::-1]
    lines = [line for item in items for line in measurement_lines(item)]
    show(items, lines or ["There is no measurement yet."], as_json=as_json)


def exclude(
    plant: PlantArgument,
    measurement: MeasurementArgument,
    reason: ReasonOption,
    outputs: OutputsOption = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Keep a wrong measurement from the optimiser, or only some of its readings."""
    with connect(url, key, ca_file) as api:
        item = api.exclude(plant, measurement, reason, outputs or None)
    show(item, measurement_lines(item), as_json=as_json)


def restore(
    plant: PlantArgument,
    measurement: MeasurementArgument,
    reason: ReasonOption,
    outputs: OutputsOption = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take an excluded measurement back, or some of its readings."""
    with connect(url, key, ca_file) as api:
        item = api.restore(plant, measurement, reason, outputs or None)
    show(item, measurement_lines(item), as_json=as_json)


def register(app: typer.Typer) -> None:
    for command in (changed, changes, measurements, exclude, restore):
        app.command()(command)
