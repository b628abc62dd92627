"""Plants that are never steady, through the service from raw samples."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import get_args

from app.benchmark.restless.scores import floor, score
from app.benchmark.restless.trial import Trial, TrialSpec, run_trial
from app.benchmark.suites.family import Half
from app.benchmark.tables import Cell, Figure, Table, percent
from app.cores import one_thread, progress_bar, usable_cores, workers
from plant_sim.restless.family import REPORTING, TRAITS, TUNING
from plant_sim.restless.published import PUBLISHED
from plant_sim.restless.responses import Trait
from plant_sim.restless.weather import Weather

PARTS = ("published", "settling", "steady", "family")
_SEEDS = 10
_MISSTATED = 3.0
_NEAR_THE_FLOOR = 0.05
# The most time past a limit, settling times to arrive, and mean gap.
_Targets = tuple[float | None, float | None, float | None]
_IN_WEATHER = {"williams-otto": (0.02, 2.5, 0.06), "van-de-vusse": (0.02, 4.0, 0.13), "column": (0.02, 8.0, 0.16)}
_IN_CALM = {"williams-otto": (0.02, 3.1, 0.075), "van-de-vusse": (0.02, 3.3, 0.12), "column": (0.02, 4.3, 0.12)}
_NOTE = "Arrival: the median of the settling times until the gap is 10% and every limit is met."
_Case = tuple[str, ...]


def restless_tables(
    parts: Sequence[str], half: Half, runs: int | None, first_seed: int, jobs: int | None
) -> list[Table]:
    def over_seeds(cases: Mapping[_Case, TrialSpec]) -> dict[_Case, list[Trial]]:
        seeds = range(first_seed, first_seed + (runs or _SEEDS))
        trials = iter(_run([spec.with_seed(seed) for spec in cases.values() for seed in seeds], jobs))
        return {case: [next(trials) for _ in seeds] for case in cases}

    tables = []
    if "published" in parts:
        cases = {(name, weather): TrialSpec(name, weather) for name in PUBLISHED for weather in get_args(Weather)}
        rows = [
            _row({"plant": name, "weather": weather}, trials, (_IN_CALM if weather == "calm" else _IN_WEATHER)[name])
            for (name, weather), trials in over_seeds(dict(cases.items())).items()
        ]
        tables.append(Table("Published plants, learning from transients", rows, _NOTE))
    if "settling" in parts:
        factors = {"3 times too short": 1 / _MISSTATED, "3 times too long": _MISSTATED}
        found = over_seeds({(name, how): _misstated(name, factors[how]) for name in PUBLISHED for how in factors})
        rows = [
            _row({"plant": name, "stated": how}, trials, (0.04, None, 2 * _IN_WEATHER[name][2]))
            for (name, how), trials in found.items()
        ]
        tables.append(Table("A wrong settling time, in wandering weather", rows, _NOTE))
    if "steady" in parts:
        found = over_seeds({(name,): _with_wide_tolerances(name) for name in PUBLISHED})
        rows = [_row({"plant": name}, trials, (0.05, None, None)) for (name,), trials in found.items()]
        tables.append(Table("Learning from steady states with wide tolerances, in wandering weather", rows, _NOTE))
    if "family" in parts:
        names, seeds = REPORTING if half == "reporting" else TUNING, range(first_seed, first_seed + (runs or 1))
        specs = [TrialSpec(name, TRAITS[name].weather, seed) for name in names for seed in seeds]
        tables.append(_family_table(_run(specs, jobs), half))
    return tables


def _misstated(name: str, factor: float) -> TrialSpec:
    settling = factor * PUBLISHED[name].settling
    return TrialSpec(name, "wander", patch={"steady_state": {"settling_time": settling, "window": settling / 4}})


def _with_wide_tolerances(name: str) -> TrialSpec:
    definition = PUBLISHED[name].definition()
    wide = {role: {each: {"tolerance": 1e6} for each in definition[role]} for role in ("outputs", "disturbances")}
    return TrialSpec(name, "wander", patch={"steady_state": {"learn_from": "steady"}, **wide})


def _run(specs: Sequence[TrialSpec], jobs: int | None) -> list[Trial]:
    trials = []
    with one_thread(), progress_bar(len(specs), "runs") as advance, workers(jobs or usable_cores()) as pool:
        for trial in pool.map(run_trial, specs):
            trials.append(trial)
            advance(1)
    return trials


def _row(names: Mapping[str, str], trials: Sequence[Trial], targets: _Targets) -> dict[str, Cell]:
    scores = score(trials)
    return {
        **names,
        "runs": Figure(len(trials)),
        "time past a limit": Figure(scores.time_past, percent, targets[0]),
        "worst": Figure(scores.worst, percent),
        "arrival": Figure(scores.arrival, target=targets[1]),
        "mean gap": Figure(scores.mean_gap, percent, targets[2]),
        "final gap": Figure(scores.final_gap, percent),
        "told of the settling time": Figure(fmean(t.is_settling_contradicted for t in trials), percent),
        "other alarms": Figure(fmean(bool(t.alarms) for t in trials), percent),
    }


def _family_table(trials: Sequence[Trial], half: Half) -> Table:
    is_near = [score([t]).final_gap <= score([floor(t.spec)]).final_gap + _NEAR_THE_FLOOR for t in trials]
    rows = []
    for trait in ("all", *get_args(Trait)):
        own = [index for index, t in enumerate(trials) if trait in ("all", TRAITS[t.spec.plant].dynamics)]
        row = _row({"plants": trait}, [trials[index] for index in own], (0.03 if trait == "all" else 0.06, None, None))
        near = Figure(fmean(is_near[index] for index in own), percent, 0.85 if trait == "all" else None, ">=")
        rows.append(row | {"end near the floor": near})
    note = f"{_NOTE} Near the floor: within 5 points of a run that knows the true steady state."
    return Table(f"Random plants with dynamics, {half} half", rows, note)
