"""The standard scores of any plant or scenario, beside the default preset's targets where it has some."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from app.benchmark.records import Run, RunSpec
from app.benchmark.scores import NEAR, final_gap, idle_share, score
from app.benchmark.tables import Cell, Figure, Table, count, milliseconds, percent
from plant_sim.catalog import EXAMPLE_NAMES, PLANT_NAMES, ChoiceError
from plant_sim.scenarios import SCENARIOS


@dataclass(frozen=True)
class Targets:
    violations: float | None = None
    gross: float | None = None
    median_moves: float | None = None
    moves_95: float | None = None
    final_gap: float | None = None
    mean_gap: float | None = None
    worst: float | None = None
    ending_near: float | None = None


TARGETS = {
    "quadratic": Targets(0.03, 0.005, 5, 8, 0.02),
    "williams-otto": Targets(0.03, 0.005, 4, 6, 0.01),
    "photobioreactor": Targets(0.03, 0.005, 6, 12, 0.015),
    "photobioreactor-model-free": Targets(0.05, 0.01, 25, 50, 0.05),
    "photobioreactor-printed": Targets(0.05, 0.01, 25, 50, 0.05),
}
HARD_TARGETS = {
    "column": Targets(violations=0.03, median_moves=10, final_gap=0.017),
    "column-model-free": Targets(violations=0.05, worst=1.0, final_gap=0.08),
    "column-inside-model-free": Targets(violations=0.05, worst=1.0, final_gap=0.08),
    "gas-lift": Targets(median_moves=10, mean_gap=0.15, final_gap=0.05),
    "gas-lift-on-supply": Targets(mean_gap=0.6),
    "gas-lift-on-supply-model-free": Targets(mean_gap=1.0),
    "chillers": Targets(median_moves=8),
    "chillers-eliminated": Targets(),
    "blend": Targets(median_moves=12, final_gap=0.03, ending_near=0.8),
}
"""The plants that start from one measurement, and are steep, narrow or noisy."""


def plant_and_scenario(name: str) -> tuple[str, str | None]:
    """What a name on the command line stands for."""
    if name in SCENARIOS:
        return SCENARIOS[name].plant, name
    if name not in PLANT_NAMES:
        raise ChoiceError.unknown("plant or scenario", name, [*EXAMPLE_NAMES, *SCENARIOS])
    return name, None


def over_seeds(spec: RunSpec, runs: int | None = None) -> list[RunSpec]:
    """From the spec's own seed on: 30 runs, 10 of a scenario and 8 of the photobioreactor, unless given."""
    usual = 10 if spec.scenario else 8 if spec.plant.startswith("photobioreactor") else 30
    return [replace(spec, seed=spec.seed + number) for number in range(runs or usual)]


def score_cells(runs: Sequence[Run], targets: Targets = Targets()) -> dict[str, Cell]:
    scores = score(runs)
    return {
        "runs": Figure(scores.runs),
        "violations": Figure(scores.violations, percent, targets.violations),
        "gross": Figure(scores.gross, percent, targets.gross),
        "moves, median": Figure(scores.median_moves, count, targets.median_moves),
        "moves, 95th": Figure(scores.moves_95, count, targets.moves_95),
        "final gap": Figure(scores.final_gap, percent, targets.final_gap),
    }


def _targets_of(spec: RunSpec) -> Targets:
    is_default = spec.method == "step" and spec.tuning.get("preset", "safe") == "safe"
    return (TARGETS | HARD_TARGETS).get(spec.plant, Targets()) if is_default and not spec.scenario else Targets()


def _plant_row(name: str, runs: Sequence[Run]) -> dict[str, Cell]:
    scores, targets = score(runs), _targets_of(runs[0].spec)
    ending_near = fmean(final_gap(run.moves) <= NEAR for run in runs)
    return {
        "plant": name,
        **score_cells(runs, targets),
        "mean gap": Figure(scores.mean_gap, percent, targets.mean_gap),
        "worst": "" if scores.worst is None else Figure(scores.worst, percent, targets.worst),
        "end within 5%": Figure(ending_near, percent, targets.ending_near, ">="),
        "idle": Figure(idle_share(runs), percent),
        "step": Figure(scores.step_seconds, milliseconds),
    }


def plant_table(title: str, groups: Mapping[str, Sequence[Run]]) -> Table:
    note = "Moves: to the first feasible setpoint within a 5% gap. Worst: the largest violation, against its limit."
    return Table(title, [_plant_row(name, runs) for name, runs in groups.items()], note)
