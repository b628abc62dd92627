"""What goes wrong during a run: changes, faults and the passing of time."""

from typing import Annotated

import typer

from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    FirstSeed,
    Jobs,
    Output,
    Overrides,
    Preset,
    Reuse,
    Runs,
    chosen,
    session,
    tuning_from,
)


def scenarios(
    names: Annotated[list[str] | None, typer.Argument(help="Scenarios by name; all if none.")] = None,
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Follow disturbances, drift, new prices and limits, and wild readings."""
    from app.benchmark.suites.scenarios import MEASURES, scenario_table

    with session("scenarios", output, jobs, reuse, check) as current:
        wanted = chosen("scenario", names, MEASURES)
        current.tables.append(scenario_table(current.runner, wanted, tuning_from(preset, overrides), runs))


def faults(
    names: Annotated[list[str] | None, typer.Argument(help="Faults by name; all if none.")] = None,
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Run stuck inputs and lying readings through a service of its own on loopback."""
    from app.benchmark.faults.kinds import FAULTS
    from app.benchmark.suites.faults import fault_tables

    with session("faults", output, check=check) as current:
        current.tables += fault_tables(chosen("fault", names, FAULTS), runs, first_seed, jobs)


def long_run(
    moves: Annotated[int | None, typer.Option(min=5, max=100_000, help="2,000 if unset.")] = None,
    overrides: Overrides = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Make 2,000 moves with drift and wild readings, and watch step time and memory."""
    from app.benchmark.suites.long_run import long_run_tables

    with session("long-run", output, reuse=reuse, check=check) as current:
        current.tables += long_run_tables(current.runner, tuning_from("safe", overrides), moves)
