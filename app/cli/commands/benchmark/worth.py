"""Rehearsals and the benefit report, against the truth."""

from typing import Annotated

import typer

from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    FirstSeed,
    Half,
    Jobs,
    Output,
    Runs,
    chosen,
    session,
)


def benefit(
    parts: Annotated[list[str] | None, typer.Argument(help="reactor, families, onoff, time; all if none.")] = None,
    half: Half = "reporting",
    runs: Runs = None,
    first_seed: FirstSeed = 0,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Compare the benefit report with the truth, and time it on a year of measurements."""
    from app.benchmark.auditing.tables import families_table, onoff_table
    from app.benchmark.suites.benefit import accuracy_table, time_table

    makers = {
        "reactor": lambda: accuracy_table(runs or 20, first_seed),
        "families": lambda: families_table(half, runs, jobs),
        "onoff": lambda: onoff_table(half, runs, jobs),
        "time": time_table,
    }
    with session("benefit", output, check=check) as current:
        current.tables += [makers[part]() for part in chosen("part", parts, list(makers))]


def rehearsal(
    half: Half = "reporting",
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Rehearse the plants that have a model, and compare each range with the true gain."""
    from app.benchmark.suites.rehearsal import rehearsal_tables

    with session(f"rehearsal-{half}", output, jobs, check=check) as current:
        current.tables += rehearsal_tables(current.runner, half, runs)
