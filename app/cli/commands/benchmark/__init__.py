"""`rto benchmark`: closed loops against the simulated plants."""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperGroup

from app.benchmark import console, importing
from app.benchmark.load.command import load
from app.cli.commands.benchmark import families, models, published, timing, upsets, worth

_COMMANDS: dict[str, Callable[..., None]] = {
    "run": published.run,
    "paper": published.paper,
    "headline": published.headline,
    "risk": families.risk,
    "family": families.family,
    "hard": families.hard,
    "steep": families.steep,
    "changing": families.changing,
    "units": families.units,
    "restless": families.restless,
    "scenarios": upsets.scenarios,
    "faults": upsets.faults,
    "long-run": upsets.long_run,
    "tables": models.tables,
    "parameters": models.parameters,
    "benefit": worth.benefit,
    "rehearsal": worth.rehearsal,
    "speed": timing.speed,
    "large": timing.large,
    "stored": timing.stored,
    "ageing": timing.ageing,
    "load": load,
    "import": importing.command,
    "console": console.command,
}


class _RunByDefault(TyperGroup):
    """Lets `rto benchmark williams-otto` stand for `rto benchmark run williams-otto`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        names_a_command = bool(args) and (args[0] in self.commands or args[0] in ctx.help_option_names)
        return super().parse_args(ctx, args if names_a_command else ["run", *args])


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        cls=_RunByDefault,
        help="Score the optimiser on simulated plants. With no command it does `run`, so it takes a plant too.",
    )
    for name, command in _COMMANDS.items():
        group.command(name)(command)
    app.add_typer(group, name="benchmark")
