"""The standard scores of any plant or scenario, beside the default preset's targets where it has some."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from app.benchmark.records import Run, RunSpec
from app.benchmark.scores import score
from app.benchmark.tables import Cell, Figure, Table, count, milliseconds, percent
from plant_sim.catalog import NAMED_PLANTS, PLANT_NAMES, ChoiceError
from plant_sim.scenarios import SCENARIOS


@dataclass(frozen=True)
class Targets:
    violations: float | None = None
    gross: float | None = None
    median_moves: float | None = None
    moves_95: float | None = None
    final_gap: float | None = None


TARGETS = {
    "quadratic": Targets(0.03, 0.005, 5, 8, 0.02),
    "williams-otto": Targets(0.03, 0.005, 4, 6, 0.01),
    "photobioreactor": Targets(0.03, 0.005, 6, 12, 0.015),
    "photobioreactor-model-free": Targets(0.05, 0.01, 25, 50, 0.05),
    "photobioreactor-printed": Targets(0.05, 0.01, 25, 50, 0.05),
}


def plant_and_scenario(name: str) -> tuple[str, str | None]:
    """What a name on the command line stands for."""
    if name in SCENARIOS:
        return SCENARIOS[name].plant, name
    if name not in PLANT_NAMES:
        raise ChoiceError.unknown("plant or scenario", name, [*NAMED_PLANTS, *SCENARIOS, "random-0", "random-119"])
    return name, None


def over_seeds(spec: RunSpec, runs: int | None = None) -> list[RunSpec]:
    """From the spec's own seed on: as many runs as the paper made, or 10 of a scenario, unless given."""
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
    return TARGETS.get(spec.plant, Targets()) if is_default and not spec.scenario else Targets()


def plant_table(title: str, groups: Mapping[str, Sequence[Run]]) -> Table:
    rows = [
        {
            "plant": name,
            **score_cells(runs, _targets_of(runs[0].spec)),
            "step": Figure(score(runs).step_seconds, milliseconds),
        }
        for name, runs in groups.items()
    ]
    return Table(title, rows, "Moves: to the first feasible setpoint within a 5% gap.")
