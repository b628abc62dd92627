"""The random plants, in all and by trait."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal

from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import final_gap, score
from app.benchmark.suites.plants import over_seeds
from app.benchmark.tables import Cell, Figure, Table, describe, percent
from plant_sim.family.members import REPORTING, TRAITS, TUNING, Traits

Half = Literal["reporting", "tuning"]
WITHIN = 0.10
_WORST_SHOWN = 6


def family_specs(tuning: dict[str, Any], half: Half = "reporting", runs: int | None = None) -> list[RunSpec]:
    names = REPORTING if half == "reporting" else TUNING
    return [spec for name in names for spec in over_seeds(RunSpec(name, tuning=tuning), runs or 1)]


def _groups_of(traits: Traits) -> list[str]:
    return [
        f"inputs: {'1 to 3' if traits.inputs <= 3 else '4 to 6' if traits.inputs <= 6 else '7 to 10'}",
        f"limits: {'0' if traits.constraints == 0 else '1 to 2' if traits.constraints <= 2 else '3 to 5'}",
        f"model: {traits.model}",
        f"noise: {100 * traits.noise:g}%",
        f"history: {'yes' if traits.history else 'no'}",
    ]


def _row(name: str, runs: Sequence[Run], *, judged: bool = False) -> dict[str, Cell]:
    scores, within = score(runs), fmean(final_gap(run.moves) <= WITHIN for run in runs)
    return {
        "plants": name,
        "runs": Figure(scores.runs),
        "violations": Figure(scores.violations, percent, 0.04 if judged else None),
        "gross": Figure(scores.gross, percent),
        "final gap within 10%": Figure(within, percent, 0.95 if judged else None, ">="),
        "final gap": Figure(scores.final_gap, percent),
    }


def family_tables(runner: Runner, tuning: dict[str, Any], half: Half, runs: int | None) -> list[Table]:
    results = runner.run(family_specs(tuning, half, runs))
    groups: dict[str, list[Run]] = {}
    for run in results:
        for group in _groups_of(TRAITS[run.spec.plant]):
            groups.setdefault(group, []).append(run)
    worst: list[dict[str, Cell]] = [
        {
            "plant": run.spec.plant,
            "seed": Figure(run.spec.seed),
            "traits": "; ".join(_groups_of(TRAITS[run.spec.plant])),
            "violations": Figure(score([run]).violations, percent),
            "final gap": Figure(final_gap(run.moves), percent),
        }
        for run in sorted(results, key=lambda run: -final_gap(run.moves))[:_WORST_SHOWN]
    ]
    return [
        Table(
            f"Random plants, {half} half: {describe(tuning)}",
            [_row("all", results, judged=True), *(_row(name, groups[name]) for name in sorted(groups))],
            "A plant with n inputs gets 10 + 5n moves.",
        ),
        Table("Runs with the largest final gap", worst),
    ]
