"""What the benchmark commands share: their options, and how they run, report and fail. Quick to import."""

import importlib.util
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from app.benchmark.runner import Runner
    from app.benchmark.tables import Table

DEFAULT_OUTPUT = Path("benchmark-results")

Preset = Annotated[Literal["safe", "paper"], typer.Option(help="The tuning preset.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="OPTION=VALUE", help="Override a tuning option, such as risk=0.05. Repeatable."),
]
Runs = Annotated[
    int | None,
    typer.Option("--runs", "--seeds", min=1, max=10_000, help="Seeds for each row, if not the usual number."),
]
FirstSeed = Annotated[int, typer.Option(min=0, max=2**32 - 10_001, help="Seeds count up from here.")]
Half = Annotated[Literal["reporting", "tuning"], typer.Option(help="Defaults are tuned on one only.")]
Moves = Annotated[int | None, typer.Option(min=2, max=100_000, help="Moves in each run, if not the usual number.")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", min=1, max=61, help="Processes. One for each core if unset.")]
Output = Annotated[Path, typer.Option("--output", "-o", file_okay=False, help="The folder for JSON and figures.")]
Reuse = Annotated[
    Literal["same-code", "any", "none"], typer.Option(help="Which runs already in the folder are not made again.")
]
Check = Annotated[bool, typer.Option("--check", help="Show the pass marks, and exit with status 1 if one is missed.")]


def tuning_from(preset: str, overrides: Sequence[str] | None) -> dict[str, Any]:
    tuning: dict[str, Any] = {} if preset == "safe" else {"preset": preset}
    for override in overrides or ():
        name, equals, text = (part.strip() for part in override.partition("="))
        if not (name and equals):
            raise typer.BadParameter(f"Write {override!r} as OPTION=VALUE, such as risk=0.05.", param_hint="--set")
        try:
            value = json.loads(text.lower() if text.lower() in ("true", "false") else text)
        except ValueError:
            value = text
        tuning[name.removeprefix("tuning.")] = value
    return tuning


def chosen(what: str, names: Sequence[str] | None, valid: Collection[str]) -> list[str]:
    """The names given, or else all."""
    from plant_sim.catalog import ChoiceError

    for name in names or ():
        if name not in valid:
            raise ChoiceError.unknown(what, name, valid)
    return list(dict.fromkeys(names or valid))


def can_plot() -> bool:
    if importlib.util.find_spec("matplotlib") is None:
        typer.echo('For figures, run pip install ".[plot]" in the project folder, then this again.', err=True)
        return False
    return True


@dataclass
class Session:
    runner: "Runner"
    tables: list["Table"] = field(default_factory=list)
    figures: list[Path] = field(default_factory=list)


@contextmanager
def session(
    name: str, output: Path, jobs: int | None = 1, reuse: Reuse = "none", check: bool = False
) -> Iterator[Session]:
    """Publishes the tables that the block gathers, and turns a wrong request into a plain message."""
    from app.benchmark.records import BenchmarkError
    from app.benchmark.report import publish
    from app.benchmark.runner import Runner
    from app.plant.errors import DefinitionError
    from plant_sim.catalog import ChoiceError

    current = Session(Runner(output, jobs, reuse))
    try:
        output.mkdir(parents=True, exist_ok=True)
        yield current
        publish(name, current.tables, current.runner, with_targets=check)
    except (BenchmarkError, ChoiceError, DefinitionError, OSError) as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None
    for path in current.figures:
        typer.echo(f"Figure: {path}")
    if check and (misses := sum(table.misses for table in current.tables)):
        typer.echo(f"Pass marks missed: {misses}.")
        raise typer.Exit(1)
