"""The studies of del Rio Chanona et al. (2021), with preset `paper`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from app.benchmark.records import Run, RunSpec
from app.benchmark.runner import Runner
from app.benchmark.scores import FINAL_MOVES, envelope, final_gap, iterates
from app.benchmark.suites.plants import Targets, over_seeds, score_cells
from app.benchmark.tables import Cell, Figure, Table, percent
from plant_sim.catalog import get_plant

Results = dict[str, dict[str, list[Run]]]
"""Runs by study and variant."""

STUCK = 0.10
_ITERATIONS = 20
_MOVES_AN_ITERATION = 3  # the iterate, and a probe for each of two inputs
_ACQUISITIONS = {"no acquisition": "none", "LCB": "lcb", "EI": "ei"}


@dataclass(frozen=True)
class Study:
    title: str
    variants: Mapping[str, RunSpec]
    targets: Mapping[str, Targets] | None = None


def _paper(plant: str, acquisition: str = "ei", stated_noise: float | None = None, **options: Any) -> RunSpec:
    # EI is the preset's own choice. Left unsaid, these runs serve `rto benchmark --preset paper` too.
    chosen = {} if acquisition == "ei" else {"acquisition": acquisition}
    return RunSpec(plant, tuning={"preset": "paper", **chosen, **options}, stated_noise=stated_noise)


STUDIES = {
    "classical": Study(
        "Classical modifier adaptation, quadratic plant",
        {
            f"gain {gain}": RunSpec("quadratic", method="classical", gain=gain, moves=_ITERATIONS * _MOVES_AN_ITERATION)
            for gain in (0.2, 0.5, 0.8)
        },
    ),
    "acquisition": Study(
        "Acquisition functions, quadratic plant, noise estimated",
        {label: _paper("quadratic", name) for label, name in _ACQUISITIONS.items()},
    ),
    "noise": Study(
        "What is known of the noise, quadratic plant",
        {
            **{f"{label}, known": _paper("quadratic", name, 1.0) for label, name in _ACQUISITIONS.items()},
            "EI, variance halved": _paper("quadratic", stated_noise=math.sqrt(0.5)),
            "EI, estimated": _paper("quadratic"),
        },
    ),
    "model": Study(
        "With and without the model, quadratic plant, EI",
        {"with the model": _paper("quadratic"), "model-free": _paper("quadratic", use_model=False)},
    ),
    "williams-otto": Study(
        "Williams-Otto",
        {
            "EI": _paper("williams-otto"),
            "LCB": _paper("williams-otto", "lcb"),
            "EI, first radius 0.25": _paper("williams-otto", radius=0.25),
        },
        dict.fromkeys(("EI", "LCB"), Targets(moves_95=11)),
    ),
    "photobioreactor": Study(
        "Photobioreactor, EI",
        {
            "with the model": _paper("photobioreactor"),
            "model-free": _paper("photobioreactor-model-free"),
            "with the model, first radius 0.5": _paper("photobioreactor", radius=0.5),
        },
    ),
}


def run_studies(runner: Runner, names: Sequence[str], runs: int | None, moves: int | None) -> Results:
    def specs(spec: RunSpec) -> list[RunSpec]:
        length = moves and moves * (_MOVES_AN_ITERATION if spec.method == "classical" else 1)
        return over_seeds(replace(spec, moves=length or spec.moves), runs)

    groups = runner.run_groups({(n, label): specs(spec) for n in names for label, spec in STUDIES[n].variants.items()})
    return {name: {label: groups[name, label] for label in STUDIES[name].variants} for name in names}


def spread(runs: Sequence[Run]) -> float:
    """Root mean square distance of the last iterates from the optimum, in inputs scaled to [0, 1]."""
    plant = get_plant(runs[0].spec.plant)
    ends = np.array([plant.space.scaled(iterates(run)[-1].inputs) for run in runs])
    return float(np.sqrt(np.square(ends - plant.space.scaled(plant.optimum.inputs)).sum(axis=1).mean()))


def _row(label: str, runs: Sequence[Run], targets: Targets) -> dict[str, Cell]:
    late = [gap for gap in envelope(runs)[-FINAL_MOVES:] if not math.isnan(gap)]
    return {
        "variant": label,
        **score_cells(runs, targets),
        "stuck": Figure(sum(final_gap(iterates(run)) > STUCK for run in runs)),
        "envelope": Figure(fmean(late), percent) if late else "none feasible",
        "spread": Figure(spread(runs), "{:.3f}".format),
    }


def study_tables(results: Results) -> list[Table]:
    tables = []
    for name, variants in results.items():
        study = STUDIES[name]
        rows = [_row(label, runs, (study.targets or {}).get(label, Targets())) for label, runs in variants.items()]
        tables.append(Table(study.title, rows))
    note = (
        "Stuck: runs whose last five iterates average a gap above 10%. Envelope: 95th percentile of the gap of "
        "feasible iterates, over the last five iterations. Spread: scaled distance of last iterates from the optimum."
    )
    return [*tables[:-1], replace(tables[-1], note=note)]
