"""`rto check`, `create`, `measure` and `setpoint`: one plant, by hand."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.client import DEFAULT_URL, CaFileOption, KeyOption, UrlOption, connect, fail, print_json, printable
from app.cli.files import DefinitionArgument, EncodingOption, checked_plant, fail_at, read_file, read_plant, warn_of
from app.cli.wording import counted, ranked, setpoint_lines

PlantArgument = Annotated[str, typer.Argument(help="The plant's id.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the service's answer as JSON.")]
_SECTIONS = ("inputs", "outputs", "disturbances")


def check(file: DefinitionArgument, encoding: EncodingOption = None) -> None:
    """Check a plant's definition, with no service."""
    from app.plant.files import DRAFT_MARK
    from app.plant.findings import findings_of

    source, definition = checked_plant(file, encoding)
    counts = [
        counted(len(getattr(definition, f"{noun}s")), noun) for noun in ("input", "output", "disturbance", "constraint")
    ]
    model = "The model solves." if definition.model else "It has no model, so it learns from data alone."
    typer.echo(f"{definition.id} is valid: {', '.join(counts)}. {model}")
    ranks = {name: limit.rank for name, limit in definition.constraints.items()}
    if len(set(ranks.values())) > 1:
        order = sorted(ranks, key=lambda name: (not definition.constraints[name].relaxable, -ranks[name]))
        typer.echo(printable(f"Limits give way in this order: {', '.join(ranked(name, ranks) for name in order)}."))
    findings = findings_of(definition)
    for note in findings.notes:
        typer.echo(printable(note))
    warn_of(findings.warnings)
    if source.undecided:
        lines = ", ".join(map(str, source.undecided))
        warn_of([f"the draft's guesses still stand at these lines: {lines}. Settle each, and delete its {DRAFT_MARK}."])


def create(
    file: DefinitionArgument,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Create a plant from its definition."""
    from app.client import ApiError
    from app.plant.errors import Problem

    source = read_plant(file, encoding)
    with connect(url, key, ca_file) as api:
        try:
            plant = api.post("/v1/plants", json=source.document).json()
        except ApiError as error:
            if error.status != 422 or not error.fields:
                raise
            fail_at(file, source, [Problem(*field) for field in error.fields])
    warn_of(plant.get("warnings", []))
    if as_json:
        print_json(plant)
    else:
        typer.echo(f"Created {plant['id']}. Ask where to run it with: rto setpoint {plant['id']}")


def measure(
    plant: PlantArgument,
    values: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Each input and output: T=82.5, I=120,150,180 or X_A=null."),
    ] = None,
    file: Annotated[Path | None, typer.Option(help="A measurement, or a list of them, as JSON or YAML.")] = None,
    time: Annotated[str | None, typer.Option(help="When it was taken, as in 2026-03-01T14:00+01:00.")] = None,
    setpoint_id: Annotated[int | None, typer.Option(help="The setpoint that it answers.")] = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Post a steady-state measurement."""
    if bool(values) == bool(file):
        fail("Give either NAME=VALUE for each input and output, or --file.")
    if file and (time or setpoint_id is not None):
        fail("With --file, put time and setpoint_id in the file.")
    with connect(url, key, ca_file) as api:
        if file:
            body = read_file(file, encoding).document
        else:
            body = values_by_section(values or [], api.plant(plant)["definition"])
            body |= {name: value for name, value in (("time", time), ("setpoint_id", setpoint_id)) if value is not None}
        stored = api.post(api.plant_path(plant, "measurements"), json=body).json()
    if as_json:
        print_json(stored)
    elif len(stored["ids"]) == 1:
        typer.echo(f"Stored measurement {stored['id']}.")
    else:
        typer.echo(f"Stored measurements {stored['ids'][0]} to {stored['id']}.")


def values_by_section(pairs: list[str], definition: dict[str, Any]) -> dict[str, Any]:
    from app.plant.errors import suggest

    section_of = {name: section for section in _SECTIONS for name in definition.get(section) or {}}
    body: dict[str, Any] = {"inputs": {}, "outputs": {}}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not text:
            fail(f"Write {pair!r} as NAME=VALUE, with no spaces. A missing reading is NAME=null.")
        if name not in section_of:
            fail(f"The plant has no input, output or disturbance {name!r}. {suggest(name, section_of)}")
        section = body.setdefault(section_of[name], {})
        if name in section:
            fail(f"{name} is given twice. Remove one.")
        is_vector = (definition[section_of[name]][name] or {}).get("size") and text.lower() != "null"
        section[name] = (
            [_number(name, one) for one in text.strip("[]").split(",")] if is_vector else _number(name, text)
        )
    return body


def _number(name: str, text: str) -> float | None:
    if text.strip().lower() == "null":
        return None
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    fail(f"{name}: {text!r} is not a finite number. Write it as in 1234.5, or null for a missing reading.")


def setpoint(
    plant: PlantArgument,
    wait: Annotated[int, typer.Option(min=0, help="Seconds to wait for the solve.")] = 600,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show where to run the plant next, and why."""
    from app.client import definition_in_force

    with connect(url, key, ca_file) as api:
        answer = api.setpoint(plant, wait)
        if as_json:
            print_json(answer)
            return
        definition = definition_in_force(api.plant(plant))
    typer.echo(printable("\n".join(setpoint_lines(answer, definition))))


def grade(
    plant: PlantArgument,
    name: Annotated[
        str | None, typer.Argument(metavar="[GRADE]", help="The one to choose. Lists them if left out.")
    ] = None,
    none: Annotated[bool, typer.Option("--none", help="Go back to the definition with no grade.")] = False,
    reason: Annotated[str | None, typer.Option(help="Why, for the event log.")] = None,
    url: UrlOption = DEFAULT_URL,
    key: KeyOption = None,
    ca_file: CaFileOption = None,
    as_json: JsonOption = False,
) -> None:
    """Choose one of a plant's grades, or list them."""
    if none and name is not None:
        fail("Give either a grade or --none.")
    with connect(url, key, ca_file) as api:
        answer = api.choose_grade(plant, name, reason) if none or name is not None else api.plant(plant)
    chosen, grades = answer["grade"], list(answer["definition"].get("grades") or ())
    if as_json:
        print_json({"grade": chosen, "grades": grades})
    elif grades:
        typer.echo(
            printable(
                f"{plant} runs {f'the grade {chosen}' if chosen else 'no grade'}. Its grades: {', '.join(grades)}."
            )
        )
    else:
        typer.echo(printable(f"{plant} has no grades. An engineer can add them under `grades` in the definition."))


def register(app: typer.Typer) -> None:
    for command in (check, create, measure, setpoint, grade):
        app.command()(command)
