"""Following a plant that changes. Each measure is taken on one run; the table shows the median and the worst."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, median
from typing import Any

from app.benchmark.records import Move, Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import final_gap, mean_gap, moves_to_reach, violations
from app.benchmark.suites.plants import over_seeds
from app.benchmark.tables import Cell, Figure, Table, count, describe, percent, ratio
from plant_sim.scenarios import SETTLING_MOVES, STEP_BACK_AFTER, get_scenario

Moves = Sequence[Move]


@dataclass(frozen=True)
class Measure:
    name: str
    of: Callable[[Moves], float]
    show: Callable[[float], str] = count
    target: float | None = None
    strict: bool = False


def _reach(name: str, gap: float, target: float, after: int = SETTLING_MOVES, until: int | None = None) -> Measure:
    return Measure(name, lambda moves: moves_to_reach(moves[after:until], gap), count, target)


def _violations_after_the_change(moves: Moves) -> float:
    return sum(not move.truth.feasible for move in moves[SETTLING_MOVES:])


def moves_to_notice(moves: Moves) -> float:
    """Measurements of the changed plant that it took to log the change."""
    later = moves[SETTLING_MOVES + 1 :]
    return next((place for place, move in enumerate(later, 1) if move.notices("plant_changed")), math.inf)


def _per_200_moves(kind: str) -> Callable[[Moves], float]:
    return lambda moves: 200 * fmean(move.notices(kind) for move in moves)


def wild_readings_missed(moves: Moves) -> float:
    """The share of wild readings that the next step did not flag."""
    flagged = [after.notices("reading_flagged") > 0 for move, after in pairwise(moves) if move.truth.wild]
    return 1 - fmean(flagged) if flagged else 0.0


def _share_moved(moves: Moves) -> float:
    return fmean(move.inputs != after.inputs for move, after in pairwise(moves[len(moves) // 2 :]))


_BROKEN = Measure("setpoints that break a limit after the change", _violations_after_the_change)
_PATCHED = [_reach("moves to feasible and within 3%", 0.03, 3), _BROKEN]
MEASURES: dict[str, list[Measure]] = {
    "measured-step": [
        _reach("moves to feasible and within 3%", 0.03, 4, until=STEP_BACK_AFTER),
        _reach("the same, after the step back", 0.03, 1, after=STEP_BACK_AFTER),
        _BROKEN,
    ],
    "unmeasured-step": [
        Measure("measurements until it is logged", moves_to_notice, target=10),
        _reach("moves to feasible and within 5%", 0.05, 10),
        _BROKEN,
    ],
    "decay": [
        Measure("mean gap while it decays", lambda moves: mean_gap(moves[SETTLING_MOVES:]), percent, 0.03, True),
        Measure("violations while it decays", lambda moves: violations(moves[SETTLING_MOVES:]), percent, 0.1, True),
    ],
    "unchanged": [
        Measure("false alarms of change in 200 moves", _per_200_moves("plant_changed"), target=1, strict=True),
        Measure("sound readings flagged in 200 moves", _per_200_moves("reading_flagged")),
        Measure("setpoints that move, in the second half", _share_moved, percent),
    ],
    "price-change": _PATCHED,
    "limit-change": _PATCHED,
    "bound-change": _PATCHED,
    "wild-readings": [
        Measure("wild readings not flagged", wild_readings_missed, percent),
        Measure("violations", violations, percent),
        Measure("final gap", final_gap, percent),
    ],
}


def scenario_spec(name: str, tuning: dict[str, Any]) -> RunSpec:
    return RunSpec(get_scenario(name).plant, tuning=tuning, scenario=name)


def _row(scenario: str, measure: Measure, values: Sequence[float]) -> dict[str, Cell]:
    return {
        "scenario": scenario,
        "measure": measure.name,
        "median": Figure(median(values), measure.show, measure.target, "<" if measure.strict else "<="),
        "mean": Figure(fmean(values), measure.show),
        "worst": Figure(max(values), measure.show),
    }


def _cost_of_wild_readings(wild: Sequence[Run], clean: Sequence[Run]) -> dict[str, Cell]:
    """Both runs of a seed meet the same ordinary noise."""
    spoilt = [final_gap(run.moves) for run in wild]
    sound = [final_gap(run.moves[: len(wild[0].moves)]) for run in clean]

    def times(summary: Callable[[list[float]], float], target: float | None = None) -> Figure:
        return Figure(max(summary(spoilt), 1e-12) / max(summary(sound), 1e-12), ratio, target)

    cells = {"median": times(median, 2), "mean": times(fmean), "worst": times(max)}
    return {"scenario": "wild-readings", "measure": "final gap against that with none", **cells}


def scenario_table(runner: Runner, names: Sequence[str], tuning: dict[str, Any], runs: int | None) -> Table:
    specs = {name: scenario_spec(name, tuning) for name in names}
    if "wild-readings" in specs:
        specs.setdefault(
            "unchanged", replace(scenario_spec("unchanged", tuning), moves=get_scenario("wild-readings").moves)
        )
    groups = runner.run_groups({name: over_seeds(spec, runs) for name, spec in specs.items()})
    rows = []
    for name in names:
        rows += [_row(name, measure, [measure.of(run.moves) for run in groups[name]]) for measure in MEASURES[name]]
        if name == "wild-readings":
            rows.append(_cost_of_wild_readings(groups[name], groups["unchanged"]))
    title = f"A changing plant, seeds 0 to {len(groups[names[0]]) - 1}: {describe(tuning)}"
    return Table(title, rows, "Moves count from the change. Gaps are to the optimum of the moment.")
