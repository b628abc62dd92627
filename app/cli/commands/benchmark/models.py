"""What another kind of model gains or loses."""

from app.benchmark.options import (
    DEFAULT_OUTPUT,
    Check,
    Half,
    Jobs,
    Output,
    Reuse,
    Runs,
    session,
)


def tables(
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
    check: Check = False,
) -> None:
    """Score a table of a model's cases against its equations, and time a step with a large table."""
    from app.benchmark.suites.models import table_tables

    with session("tables", output, jobs, reuse, check) as current:
        current.tables += table_tables(current.runner, runs)


def parameters(
    half: Half = "reporting",
    runs: Runs = None,
    jobs: Jobs = None,
    output: Output = DEFAULT_OUTPUT,
    reuse: Reuse = "same-code",
) -> None:
    """Score plants whose models have wrong parameters, with and without declaring them uncertain."""
    from app.benchmark.suites.models import parameter_table

    with session(f"parameters-{half}", output, jobs, reuse) as current:
        current.tables.append(parameter_table(current.runner, half, runs))
