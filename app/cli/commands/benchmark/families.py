"""Scores on harder plants, and on families of random ones."""

from typing import Annotated

import typer

from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    FirstSeed,
    Half,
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


def risk(
    plants: Annotated[
        list[str] | None,
        typer.Argument(help="Plants, `family` or `changing`; the paper's three and `changing` if none."),
    ] = None,
    half: Half = "reporting",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Measure violations and gaps with tuning.risk at 1%, 5% and 20%."""
    from app.benchmark.suites.risk import CHANGING, PLANTS, risk_tables

    with session("risk", output, jobs, reuse, check) as current:
        wanted = plants or [*PLANTS, CHANGING]
        current.tables += risk_tables(current.runner, wanted, tuning_from("safe", overrides), runs, half)


def family(
    half: Half = "reporting",
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on 60 random plants."""
    from app.benchmark.suites.family import family_tables

    with session(f"family-{half}", output, jobs, reuse, check) as current:
        current.tables += family_tables(current.runner, tuning_from(preset, overrides), half, runs)


def hard(
    preset: Preset = "safe",
    overrides: Overrides = None,
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on the column, gas lift, chillers and blend, from one measurement."""
    from app.benchmark.records import RunSpec
    from app.benchmark.suites.plants import HARD_TARGETS, over_seeds, plant_table
    from app.benchmark.tables import describe

    tuning = tuning_from(preset, overrides)
    with session("hard", output, jobs, reuse, check) as current:
        specs = {name: over_seeds(RunSpec(name, first_seed, tuning), runs) for name in HARD_TARGETS}
        current.tables.append(plant_table(f"Hard plants: {describe(tuning)}", current.runner.run_groups(specs)))


def steep(
    half: Half = "reporting",
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on 84 random plants that are steep, narrow or noisy."""
    from app.benchmark.suites.steep import steep_table

    with session(f"steep-{half}", output, jobs, reuse, check) as current:
        current.tables.append(steep_table(current.runner, tuning_from(preset, overrides), half, runs))


def changing(
    names: Annotated[
        list[str] | None, typer.Argument(help="`family`, scenarios or single plants; the first two if none.")
    ] = None,
    half: Half = "reporting",
    preset: Preset = "safe",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a preset on 40 random plants that foul, cycle, wander or stop, and on three named scenarios."""
    from app.benchmark.suites.changing import changing_tables

    with session(f"changing-{half}", output, jobs, reuse, check) as current:
        current.tables += changing_tables(current.runner, tuning_from(preset, overrides), half, runs, names or ())


def units(
    parts: Annotated[list[str] | None, typer.Argument(help="chillers, week, family or speed; all if none.")] = None,
    half: Half = "reporting",
    overrides: Overrides = None,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score starts and stops on six chillers and on 60 random banks of units, and time a step."""
    from app.benchmark.suites.units import unit_tables

    with session(f"units-{half}", output, jobs, reuse, check) as current:
        current.tables += unit_tables(current.runner, tuning_from("safe", overrides), half, runs, parts or ())


def restless(
    parts: Annotated[list[str] | None, typer.Argument(help="published, settling, steady, family; all if none.")] = None,
    half: Half = "reporting",
    first_seed: FirstSeed = 0,
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    check: Check = False,
) -> None:
    """Run plants that are never steady through the service, from raw samples."""
    from app.benchmark.suites.restless import PARTS, restless_tables

    with session("restless", output, check=check) as current:
        current.tables += restless_tables(chosen("part", parts, PARTS), half, runs, first_seed, jobs)
