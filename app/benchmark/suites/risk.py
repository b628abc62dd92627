"""Is the risk dial honest, and does risk buy anything?"""

from collections.abc import Sequence
from typing import Any

from app.benchmark.changing.scores import score_changing
from app.benchmark.records import BenchmarkError, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import score
from app.benchmark.suites.changing import changing_specs
from app.benchmark.suites.family import Half, family_specs
from app.benchmark.suites.plants import over_seeds
from app.benchmark.tables import Cell, Figure, Table, describe, percent

RISKS = (0.01, 0.05, 0.2)
PLANTS = ("quadratic", "williams-otto", "photobioreactor")
FAMILY = "family"
CHANGING = "changing"
_ALLOWED_EXCESS = 1.5
_ALLOWED_EXCESS_WHEN_CHANGING = 2.0


def _specs(plant: str, tuning: dict[str, Any], runs: int | None, half: Half) -> list[RunSpec]:
    return family_specs(tuning, half) if plant == FAMILY else over_seeds(RunSpec(plant, tuning=tuning), runs)


def risk_tables(
    runner: Runner, plants: Sequence[str], tuning: dict[str, Any], runs: int | None, half: Half = "reporting"
) -> list[Table]:
    if "risk" in tuning:
        raise BenchmarkError("This suite sets the risk itself. Leave out --set risk.")
    still = [plant for plant in plants if plant != CHANGING]
    tables = [_still_table(runner, still, tuning, runs, half)] if still else []
    return tables + ([_changing_table(runner, tuning, half)] if CHANGING in plants else [])


def _still_table(runner: Runner, plants: Sequence[str], tuning: dict[str, Any], runs: int | None, half: Half) -> Table:
    groups = runner.run_groups(
        {(p, risk): _specs(p, tuning | {"risk": risk}, runs, half) for p in plants for risk in RISKS}
    )
    rows: list[dict[str, Cell]] = []
    gap_at_less_risk: dict[str, float] = {}
    for (plant, risk), results in groups.items():
        scores = score(results)
        rows.append(
            {
                "plant": plant,
                "risk": Figure(risk, percent),
                "runs": Figure(scores.runs),
                "violations": Figure(scores.violations, percent, round(_ALLOWED_EXCESS * risk, 6)),
                "gross": Figure(scores.gross, percent),
                "mean gap": Figure(scores.mean_gap, percent),
                "final gap": Figure(scores.final_gap, _fine_percent, gap_at_less_risk.get(plant), "<"),
            }
        )
        gap_at_less_risk[plant] = scores.final_gap
    note = "Violations may be 1.5 times the dial. Each final gap should be below the one at less risk."
    return Table(f"The risk dial: {describe(tuning)}", rows, target_note=note)


def _changing_table(runner: Runner, tuning: dict[str, Any], half: Half) -> Table:
    groups = runner.run_groups({risk: changing_specs(tuning | {"risk": risk}, half) for risk in RISKS})
    rows: list[dict[str, Cell]] = []
    for risk, results in groups.items():
        scores = score_changing(results)
        rows.append(
            {
                "risk": Figure(risk, percent),
                "runs": Figure(scores.runs),
                "violations": Figure(scores.violations, percent, _ALLOWED_EXCESS_WHEN_CHANGING * risk),
                "gross": Figure(scores.gross, percent),
                "stated risk": Figure(scores.stated_risk, percent),
                "gain kept": Figure(scores.gain_kept, percent),
            }
        )
    title = f"The risk dial on changing plants, {half} half: {describe(tuning)}"
    return Table(title, rows, target_note="Violations may be twice the dial.")


def _fine_percent(share: float) -> str:
    return f"{100 * share:.2f}%"
