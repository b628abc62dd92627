"""Prints a suite's tables and saves them with what they were measured on."""

import json
import os
import platform
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version

from rich.console import Console

from app.benchmark.runner import Runner, code_digest
from app.benchmark.tables import Table


def publish(name: str, tables: Sequence[Table], runner: Runner, *, with_targets: bool) -> None:
    """The JSON has the targets either way."""
    shown = tables if with_targets else [table.without_targets() for table in tables]
    console = Console(highlight=False, markup=False)
    if not console.is_terminal:
        console.width = 200  # a file has no edge to wrap at
    for table in shown:
        console.print(table)
        console.print()
    if runner.reused:
        older = sum(run.code != code_digest() for run in runner.used)
        origin = f"; {older} were made by other code" if older else ""
        console.print(f"{runner.reused} of {len(runner.used)} runs were read from earlier results{origin}.")
    if failed := sum(move.notices("solve_failed") for run in runner.used for move in run.moves):
        console.print(f"{failed} steps held the plant because a solve failed.", style="bold red")
    if runner.folder is None:
        return
    document = {
        "version": version("rto-supervisor"),
        "machine": {"platform": platform.platform(), "cores": os.cpu_count(), "python": platform.python_version()},
        "tables": [table.document() for table in tables],
        "runs": [{"file": f"runs/{run.spec.key}.json", "code": run.code, **asdict(run.spec)} for run in runner.used],
    }
    runner.folder.mkdir(parents=True, exist_ok=True)
    (runner.folder / f"{name}.json").write_text(json.dumps(document, indent=1), encoding="utf-8")
    (runner.folder / f"{name}.md").write_text("\n".join(table.markdown() for table in shown), encoding="utf-8")
    console.print(f"Saved in {runner.folder}: {name}.json, {name}.md, and each move under runs.", soft_wrap=True)
