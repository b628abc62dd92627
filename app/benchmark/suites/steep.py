"""The steep family of random plants, in all and by trait."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import final_gap, idle_share, score
from app.benchmark.suites.family import WITHIN, Half
from app.benchmark.suites.plants import over_seeds
from app.benchmark.tables import Cell, Figure, Table, describe, percent
from plant_sim.catalog import get_plant
from plant_sim.steep.members import REPORTING, TRAITS, TUNING

_TARGETS = {
    "all": {"violations": 0.03, "close": 0.92, "short": 0.02, "gain left": 0.95, "idle": 0.1},
    "kind: ridge": {"close": 0.7},
    "model: none": {"violations": 0.03, "worst": 1.0},
}


def close_enough(run: Run) -> float:
    """The gap that counts as arrived: a tenth, or the noise of one reading of the objective if that is more."""
    plant = get_plant(run.spec.plant)
    return max(WITHIN, plant.objective_noise / (plant.evaluate(plant.start).cost - plant.optimum.cost))


def converges_short(run: Run) -> bool:
    gaps = [move.truth.gap for move in run.moves if move.decision and move.decision.status == "converged"]
    return max(gaps, default=0.0) > close_enough(run)


def gain_left_holds(runs: Sequence[Run], target: float | None = None) -> Cell:
    """Of the runs that end converged, the share in which no more is left to gain than the setpoint says."""
    ends = [(run.moves[-1].decision, run.moves[-1].truth) for run in runs]
    held = [
        abs(truth.objective - truth.optimal_objective) * (truth.gap > 0) <= (decision.explanation.gain_left or 0.0)
        for decision, truth in ends
        if decision and decision.status == "converged"
    ]
    return Figure(fmean(held), percent, target, ">=") if held else ""


def _row(name: str, runs: Sequence[Run]) -> dict[str, Cell]:
    target = _TARGETS.get(name, {}).get
    scores, arrived = score(runs), fmean(final_gap(run.moves) <= close_enough(run) for run in runs)
    return {
        "plants": name,
        "runs": Figure(scores.runs),
        "violations": Figure(scores.violations, percent, target("violations")),
        "worst": Figure(scores.worst or 0.0, percent, target("worst")),
        "end close enough": Figure(arrived, percent, target("close"), ">="),
        "converged short": Figure(fmean(map(converges_short, runs)), percent, target("short")),
        "gain left holds": gain_left_holds(runs, target("gain left")),
        "idle": Figure(idle_share(runs), percent, target("idle")),
        "mean gap": Figure(scores.mean_gap, percent),
        "final gap": Figure(scores.final_gap, percent),
    }


def steep_table(runner: Runner, tuning: dict[str, Any], half: Half, runs: int | None) -> Table:
    names = REPORTING if half == "reporting" else TUNING
    results = runner.run([spec for name in names for spec in over_seeds(RunSpec(name, tuning=tuning), runs or 1)])
    groups: dict[str, list[Run]] = {}
    for run in results:
        for trait in ("kind", "model", "start", "noise"):
            groups.setdefault(f"{trait}: {getattr(TRAITS[run.spec.plant], trait)}", []).append(run)
    return Table(
        f"Steep random plants, {half} half: {describe(tuning)}",
        [_row("all", results), *(_row(name, groups[name]) for name in sorted(groups))],
        "Close enough: within a gap of 10%, or within the objective's noise. A plant with n inputs gets 20 + 5n moves.",
    )
