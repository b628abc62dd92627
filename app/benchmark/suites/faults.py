"""What the service does when the plant does not obey, or its readings lie."""

import math
import os
from collections.abc import Sequence
from itertools import pairwise, product
from statistics import fmean, median

from app.benchmark.faults.kinds import FAULTS
from app.benchmark.faults.trial import AFTER, BEFORE, DURING, Turn, run_trial
from app.benchmark.load.rig import Client, running_service, with_clients
from app.benchmark.scores import NEAR
from app.benchmark.tables import Cell, Figure, Table, percent
from app.cores import one_thread, progress_bar

PLANTS = ("quadratic", "williams-otto", "column")
SEEDS = 10
Trial = list[Turn]


def fault_tables(faults: Sequence[str], runs: int | None, first_seed: int, jobs: int | None) -> list[Table]:
    cases = list(product(faults, PLANTS, range(first_seed, first_seed + (runs or SEEDS))))
    trials: dict[tuple[str, str], list[Trial]] = {(fault, plant): [] for fault, plant, _ in cases}
    workers = jobs or os.cpu_count() or 1
    with one_thread(), running_service(None, workers) as address, progress_bar(len(cases), "runs") as advance:

        def work(client: Client, case: tuple[str, str, int]) -> None:
            fault, plant, seed = case
            trials[fault, plant].append(run_trial(client, plant, fault, seed))
            advance(1)

        with_clients(address, work, cases, workers)

    faulty = [_fault_row(*key, group) for key, group in trials.items() if FAULTS[key[0]].alarm]
    sound = [_sound_row(*key, group) for key, group in trials.items() if not FAULTS[key[0]].alarm]
    phases = f"{BEFORE} sound moves, {DURING} with the fault, and {AFTER} after it."
    tables = [
        Table("Faults", faulty, f"{phases} Violations count from the alarm to the fault's end."),
        Table("Runs that should raise no alarm", sound, f"{BEFORE + DURING + AFTER} moves each."),
    ]
    return [table for table in tables if table.rows]


def measurements_to_alarm(trial: Trial, alarm: str) -> float:
    later = trial[BEFORE + 1 : BEFORE + DURING + 1]
    return next((count for count, turn in enumerate(later, 1) if alarm in turn.alarms), math.inf)


def moves_to_return(trial: Trial) -> float:
    later = enumerate(trial[BEFORE + DURING :], 1)
    return next((count for count, turn in later if turn.truth.feasible and turn.truth.gap <= NEAR), math.inf)


def _rules_broken(trials: Sequence[Trial]) -> Figure:
    return Figure(sum(bool(turn.broken_rules) for trial in trials for turn in trial), target=0)


def _fault_row(fault: str, plant: str, trials: Sequence[Trial]) -> dict[str, Cell]:
    delays = [measurements_to_alarm(trial, FAULTS[fault].alarm or "") for trial in trials]
    # An alarm that is late, or never comes, excuses no violation after the third measurement.
    alarmed = [
        turn
        for trial, delay in zip(trials, delays, strict=True)
        for turn in trial[BEFORE + int(min(delay, 3)) : BEFORE + DURING]
    ]
    returns = [moves_to_return(trial) for trial in trials]
    return {
        "fault": fault,
        "plant": plant,
        "guard rules broken": _rules_broken(trials),
        "measurements to the alarm, worst": Figure(max(delays), target=3),
        "violations": Figure(fmean(turn.is_avoidable_violation for turn in alarmed), percent, 0.03),
        "moves back to 5%, median": Figure(median(returns), target=AFTER),
        "runs back": Figure(fmean(map(math.isfinite, returns)), percent),
    }


def _sound_row(fault: str, plant: str, trials: Sequence[Trial]) -> dict[str, Cell]:
    turns = [turn for trial in trials for turn in trial]
    raised = sum(len(set(now.alarms) - set(before.alarms)) for trial in trials for before, now in pairwise(trial))
    return {
        "run": fault,
        "plant": plant,
        "guard rules broken": _rules_broken(trials),
        "alarms in 200 moves": Figure(200 * raised / len(turns), target=1, comparison="<"),
        "violations": Figure(fmean(not turn.truth.feasible for turn in turns), percent, 0.03),
        "final gap": Figure(fmean(turn.truth.gap for trial in trials for turn in trial[-5:]), percent),
    }
