"""Tables in place of equations, and parameters that are fitted in place of ones that stay wrong."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median, stdev

from app.benchmark.loop import closed_loop
from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import final_gap, mean_gap, score, violations
from app.benchmark.suites.family import Half
from app.benchmark.suites.plants import score_cells
from app.benchmark.tables import Cell, Figure, Table, milliseconds, percent, ratio
from app.benchmark.uncertain import NAMED, uncertainty_of
from app.cores import one_thread
from plant_sim.family import members as gentle
from plant_sim.steep import members as steep

TABLES = {"williams-otto": 60, "gas-lift": 300}
FEW, MANY = 100, 5000
TUNING_SEEDS = 1000
RANDOM_MOVES, MOST_INPUTS = 20, 6


def table_tables(runner: Runner, runs: int | None) -> list[Table]:
    groups = {
        (plant, model): [RunSpec(plant, seed, cases=cases) for seed in range(runs or 30)]
        for plant, count in TABLES.items()
        for model, cases in (("equations", None), (f"{count} cases", count))
    }
    rows: list[dict[str, Cell]] = [
        {"plant": plant, "model": model, **score_cells(done), "mean gap": Figure(score(done).mean_gap, percent)}
        for (plant, model), done in runner.run_groups(groups).items()
    ]
    scores = Table("A table of the model's cases, a tenth of them failed", rows)
    return [
        scores,
        Table("Step time and the size of a table", list(map(_step_times, TABLES)), "Medians, side by side."),
    ]


def _step_times(plant: str) -> dict[str, Cell]:
    with one_thread():
        pairs = list(zip(*(closed_loop(RunSpec(plant, cases=cases)) for cases in (FEW, MANY)), strict=True))
    few, many = (median(move.seconds for move in moves) for moves in zip(*pairs, strict=True))
    return {
        "plant": plant,
        f"{FEW} cases": Figure(few, milliseconds),
        f"{MANY:,} cases": Figure(many, milliseconds),
        "ratio": Figure(many / few, ratio, 2.0),
    }


def modelled_families(half: Half) -> dict[str, list[str]]:
    """The random plants that have a model; of the gentle ones, the smaller."""
    gentle_ones, steep_ones = (family.TUNING if half == "tuning" else family.REPORTING for family in (gentle, steep))
    return {
        "gentle": [name for name in gentle_ones if gentle.TRAITS[name].inputs <= MOST_INPUTS],
        "steep": [name for name in steep_ones if steep.TRAITS[name].model != "none"],
    }


def _plain_runs(half: Half, runs: int | None) -> dict[str, list[RunSpec]]:
    first = TUNING_SEEDS if half == "tuning" else 0
    seeds = range(first, first + (runs or 20))
    groups = {name: [RunSpec(plant, seed, uncertainty=name) for seed in seeds] for name, (plant, _) in NAMED.items()}
    for family, names in modelled_families(half).items():
        for kind in ("exact", "structural", "tuned"):
            pairs = zip(names[:: max(len(names) // len(seeds), 1)], seeds, strict=False)
            groups[f"{family}, {kind}"] = [RunSpec(n, seed, moves=RANDOM_MOVES, uncertainty=kind) for n, seed in pairs]
    return groups


def parameter_table(runner: Runner, half: Half, runs: int | None) -> Table:
    plain = _plain_runs(half, runs)
    done = runner.run_groups(
        {
            (name, d): [replace(spec, declared=d) for spec in specs]
            for name, specs in plain.items()
            for d in (False, True)
        }
    )
    return Table(
        f"Parameters as plain numbers, then declared uncertain: {half} half",
        [_parameter_row(name, done[name, False], done[name, True]) for name in plain],
        "After the sign is the standard error of the change. Within 2 sd: the true values, at each run's end.",
    )


def _parameter_row(name: str, plain: Sequence[Run], declared: Sequence[Run]) -> dict[str, Cell]:
    row: dict[str, Cell] = {"plant": name, "runs": Figure(len(plain))}
    for title, measure in (("mean gap", mean_gap), ("final gap", final_gap), ("violations", violations)):
        before, after = ([measure(run.moves) for run in runs] for runs in (plain, declared))
        changes = [b - a for a, b in zip(before, after, strict=True)]
        error = stdev(changes) / math.sqrt(len(changes)) if len(changes) > 1 else math.nan
        row[title] = f"{percent(fmean(before))} to {percent(fmean(after))} ± {percent(error)}"
    is_exact = uncertainty_of(declared[0].spec).is_exact
    return row | {"within 2 sd": Figure(fmean(map(_share_within, declared)), percent) if is_exact else ""}


def _share_within(run: Run) -> float:
    decision = run.moves[-1].decision
    assert decision is not None and decision.parameters is not None
    pairs = zip(decision.parameters.values(), uncertainty_of(run.spec).true_values, strict=True)
    return fmean(abs(estimate.mean - true) <= 2 * estimate.sd for estimate, true in pairs)
