"""Rehearsals and the benefit report, against the truth."""

from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    FirstSeed,
    Half,
    Jobs,
    Output,
    Runs,
    session,
)


def benefit(
    runs: Runs = None, first_seed: FirstSeed = 0, output: Output = DEFAULT_OUTPUT, check: Check = False
) -> None:
    """Compare the benefit report with the truth, and time it on a year of measurements."""
    from app.benchmark.suites.benefit import accuracy_table, time_table

    with session("benefit", output, check=check) as current:
        current.tables += [accuracy_table(runs or 20, first_seed), time_table()]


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
