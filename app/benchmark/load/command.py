"""`rto benchmark load`. Quick to import."""

from typing import Annotated

import typer

from app.benchmark.options import DEFAULT_OUTPUT, Check, Output, session


def load(
    postgres: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A PostgreSQL on which to make and drop scratch databases. SQLite if unset."),
    ] = None,
    plants: Annotated[int, typer.Option(min=2, max=500, help="Plants in closed loop, each with its client.")] = 200,
    fleet: Annotated[int, typer.Option(min=2, max=20_000, help="Plants in the large fleet.")] = 2000,
    history: Annotated[int, typer.Option(min=10, max=10_000, help="Measurements in the long history.")] = 10_000,
    rounds: Annotated[int, typer.Option(min=1, max=20, help="Times that each side of a ratio takes its turn.")] = 3,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Load a service of its own on loopback: throughput, reads under load, a large fleet and a long history."""
    from app.benchmark.load.suite import load_tables

    with session("load", output, check=check) as current:
        current.tables += load_tables(postgres, plants, fleet, history, rounds)
