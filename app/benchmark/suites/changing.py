"""Plants that change: the family in all and by trait, and the named scenarios."""

from collections.abc import Sequence
from typing import Any

from app.benchmark.changing.scores import LEARNING_MOVES, gain_kept, score_changing, scored
from app.benchmark.options import chosen
from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import violations
from app.benchmark.suites.family import Half
from app.benchmark.suites.plants import over_seeds
from app.benchmark.tables import Cell, Figure, Table, describe, percent
from plant_sim.changing.traits import CHANGES, REPORTING, TRAITS, TUNING
from plant_sim.changing.unit import SCENARIOS

FAMILY = "family"
_SCENARIO_SEEDS = 6
_WORST_SHOWN = 4
# The most violations, and the least gain kept.
_Targets = tuple[float | None, float | None]
_FAMILY_TARGETS, _TRAIT_TARGETS, _NO_TARGETS = (0.025, 0.85), (0.05, None), (None, None)
_SCENARIO_TARGETS = {"fouling": (0.03, 0.88), "day-and-night": (0.03, 0.88)}
_NOTE = f"Gain kept: of what each moment's optimum gains over the start, after move {LEARNING_MOVES}."


def changing_specs(tuning: dict[str, Any], half: Half = "reporting", runs: int | None = None) -> list[RunSpec]:
    names = REPORTING if half == "reporting" else TUNING
    return [spec for name in names for spec in over_seeds(RunSpec(name, tuning=tuning), runs or 1)]


def _row(name: str, runs: Sequence[Run], targets: _Targets) -> dict[str, Cell]:
    scores = score_changing(runs)
    return {
        "plants": name,
        "runs": Figure(scores.runs),
        "violations": Figure(scores.violations, percent, targets[0]),
        "gross": Figure(scores.gross, percent),
        "stated risk": Figure(scores.stated_risk, percent),
        "gain kept": Figure(scores.gain_kept, percent, targets[1], ">="),
        "changes logged": Figure(scores.changes_logged),
        "alarms": Figure(scores.alarms),
    }


def _worst_table(runs: Sequence[Run]) -> Table:
    unsafe = sorted(runs, key=lambda run: -violations(scored(run)))[:_WORST_SHOWN]
    poor = sorted(runs, key=gain_kept)[:_WORST_SHOWN]
    rows: list[dict[str, Cell]] = []
    for run in {run.spec.key: run for run in unsafe + poor}.values():
        traits = TRAITS[run.spec.plant]
        rows.append(
            {
                "plant": run.spec.plant,
                "seed": Figure(run.spec.seed),
                "traits": f"{', '.join(traits.changes)}; {traits.inputs} inputs; {traits.model} model",
                "violations": Figure(violations(scored(run)), percent),
                "gain kept": Figure(gain_kept(run), percent),
            }
        )
    return Table("Runs with the most violations, and with the least gain", rows)


def _family_tables(runner: Runner, tuning: dict[str, Any], half: Half, runs: int | None) -> list[Table]:
    results = runner.run(changing_specs(tuning, half, runs))
    rows = [_row("all", results, _FAMILY_TARGETS)]
    for change in CHANGES:
        rows.append(_row(change, [run for run in results if change in TRAITS[run.spec.plant].changes], _TRAIT_TARGETS))
    return [Table(f"Changing plants, {half} half: {describe(tuning)}", rows, _NOTE), _worst_table(results)]


def _named_table(runner: Runner, tuning: dict[str, Any], names: Sequence[str], runs: int | None) -> Table:
    seeds = {name: runs or (_SCENARIO_SEEDS if name in SCENARIOS else 1) for name in names}
    groups = runner.run_groups({name: over_seeds(RunSpec(name, tuning=tuning), seeds[name]) for name in names})
    rows = [_row(name, groups[name], _SCENARIO_TARGETS.get(name, _NO_TARGETS)) for name in names]
    return Table(f"Changing plants by name: {describe(tuning)}", rows, _NOTE)


def changing_tables(
    runner: Runner, tuning: dict[str, Any], half: Half, runs: int | None, names: Sequence[str] = ()
) -> list[Table]:
    """`names` are `family`, scenarios or single plants. With none it runs the family and the scenarios."""
    wanted = chosen("changing plant", names, [FAMILY, *SCENARIOS, *TRAITS]) if names else [FAMILY, *SCENARIOS]
    named = [name for name in wanted if name != FAMILY]
    tables = _family_tables(runner, tuning, half, runs) if FAMILY in wanted else []
    return tables + ([_named_table(runner, tuning, named, runs)] if named else [])
