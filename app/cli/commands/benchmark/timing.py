"""The time and memory that a step takes."""

from typing import Annotated

import typer

from app.benchmark import console
from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    Moves,
    Output,
    Overrides,
    Reuse,
    session,
    tuning_from,
)


def speed(
    plants: Annotated[list[str] | None, typer.Argument(help="Williams-Otto and the photobioreactor if none.")] = None,
    overrides: Overrides = None,
    moves: Moves = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Time a step beside Optuna's GPSampler. Needs the extra `compare`."""
    from app.benchmark.suites.speed import PLANTS, speed_table

    with session("speed", output, check=check) as current:
        current.tables.append(speed_table(current.runner, plants or PLANTS, tuning_from("safe", overrides), moves))


def large(
    overrides: Overrides = None,
    moves: Moves = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Time a step on a plant with 30 inputs and 30 constraints."""
    from app.benchmark.suites.speed import large_table

    with session("large", output, reuse=reuse, check=check) as current:
        current.tables.append(large_table(current.runner, tuning_from("safe", overrides), moves))


def stored(
    overrides: Overrides = None, moves: Moves = None, output: Output = DEFAULT_OUTPUT, check: Check = False
) -> None:
    """Time a step through the database with 1,000 and with 10,000 stored measurements."""
    from app.benchmark.suites.stored import stored_table

    with session("stored", output, check=check) as current:
        current.tables.append(stored_table(tuning_from("safe", overrides), moves or 31))


def ageing(
    readings: Annotated[int, typer.Option(min=50, max=10_000, help="Of the young plant; a month's.")] = 4320,
    moves: Annotated[int, typer.Option(min=3, max=1000, help="Steps that are timed.")] = 60,
    browser: Annotated[str | None, typer.Option(metavar="PATH", help="A Chromium, if none is on PATH.")] = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Time a step, a report and the console, and weigh the database, after one month of transients and after ten."""
    from app.benchmark.restless.ageing import ageing_table

    with session("ageing", output, check=check) as current:
        current.tables.append(ageing_table((readings, 10 * readings), moves, browser or console.find_browser()))
