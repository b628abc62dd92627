"""`rto alarms`, `acknowledge` and `override`: what is wrong with a plant, and an operator's answer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, show
from app.cli.commands.plants import JsonOption, PlantArgument
from app.cli.wording import alarm_line

KindArgument = Annotated[str, typer.Argument(help="As `rto alarms` shows it, such as output_frozen.")]
VariableOption = Annotated[str | None, typer.Option(metavar="NAME", help="Needed if several alarms have this kind.")]


def alarms(
    plant: PlantArgument,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """List a plant's alarms, and what overriding each would do."""
    with connect(url, key, ca_file) as api:
        standing = api.plant(plant)["state"]["alarms"]
    show(standing, _lines(standing), as_json=as_json)


def acknowledge(
    plant: PlantArgument,
    kind: KindArgument,
    variable: VariableOption = None,
    reason: Annotated[str | None, typer.Option(help="A note for the event log.")] = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Mark an alarm as seen. Nothing else changes: a plant that is held stays held."""
    with connect(url, key, ca_file) as api:
        standing = api.acknowledge_alarm(plant, kind, variable, reason)
    show(standing, _lines(standing), as_json=as_json)


def override(
    plant: PlantArgument,
    kind: KindArgument,
    reason: Annotated[str, typer.Option(help="How you know that it is safe, for the event log.")],
    variable: VariableOption = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Let moves resume in spite of an alarm, on your word. `rto alarms` states the effect first."""
    if not reason.strip():
        fail("--reason is empty. Say how you know that it is safe to go on.")
    with connect(url, key, ca_file) as api:
        if any(alarm["kind"] == kind and not alarm.get("override") for alarm in api.plant(plant)["state"]["alarms"]):
            fail(f"{kind} cannot be overridden: it ends with its cause. Mark it as seen with `rto acknowledge`.")
        standing = api.override_alarm(plant, kind, variable, reason=reason)
    show(standing, _lines(standing), as_json=as_json)


def _lines(standing: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if not standing:
        yield "There is no alarm."
    for alarm in standing:
        yield alarm_line(alarm)
        if way := alarm.get("override"):
            yield f"  {way['effect']}" if alarm["accepted"] else f"  If you override it: {way['effect']}"


def register(app: typer.Typer) -> None:
    for command in (alarms, acknowledge, override):
        app.command()(command)
