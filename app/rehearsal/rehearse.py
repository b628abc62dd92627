"""A whole rehearsal, on several cores."""

import json
from collections.abc import Iterator
from concurrent.futures import as_completed
from functools import lru_cache

from app.cores import one_thread, progress_bar, usable_cores, workers
from app.plant.definition import PlantDefinition
from app.plant.parsing import parse_definition
from app.plant.statement import Statement
from app.rehearsal.pace import moves_a_result
from app.rehearsal.stage import Stage
from app.rehearsal.summary import Rehearsal, summarize
from app.rehearsal.trial import Trial, run_trial

USUAL_RUNS, MOST_USUAL_MOVES = 40, 60
READINGS_FOR_A_MOVE = 2
"""On the move, a reading teaches less than a steady state does."""
LAB_RESULTS, MOST_MOVES = 10, 120
RISK_FACTOR, RISK_RUNS = 5.0, 16
"""The risk is also tried this much lower and higher, on the first few plants."""
Task = tuple[int, float | None]


def usual_moves(definition: PlantDefinition, lab_every: int = 1) -> int:
    statement = Statement(definition)
    moves = min(20 + 3 * int((statement.upper > statement.lower).sum()), MOST_USUAL_MOVES)
    moves *= READINGS_FOR_A_MOVE if definition.steady_state.uses_transients else 1
    return max(moves, min(LAB_RESULTS * lab_every, MOST_MOVES))


def rehearse(
    stage: Stage,
    runs: int | None,
    moves: int | None,
    seed: int,
    jobs: int | None,
    *,
    vary_risk: bool = True,
    hours: float | None = None,
) -> Rehearsal:
    definition, runs = stage.definition, runs or USUAL_RUNS
    seeds, risk = range(seed * runs, (seed + 1) * runs), definition.tuning.risk
    has_learned_limit = vary_risk and not Statement(definition).known[1:].all()
    others = {max(risk / RISK_FACTOR, 1e-6), min(risk * RISK_FACTOR, 0.5)} - {risk} if has_learned_limit else set()
    tasks: list[Task] = [(each, None) for each in seeds]
    tasks += [(each, other) for other in others for each in seeds[:RISK_RUNS]]
    lab_every = moves_a_result(definition, stage.lab_interval)
    done = dict(_trials(stage, tasks, moves or usual_moves(definition, lab_every), lab_every, jobs or usable_cores()))
    by_risk = {other or risk: [done[each, other] for each in seeds[:RISK_RUNS]] for other in (None, *others) if others}
    return summarize(stage, [done[each, None] for each in seeds], dict(by_risk), hours)


def _trials(stage: Stage, tasks: list[Task], moves: int, lab_every: int, jobs: int) -> Iterator[tuple[Task, Trial]]:
    text = json.dumps(stage.document)
    with one_thread(), progress_bar(len(tasks), "runs") as advance:
        if jobs == 1:
            for task in tasks:
                yield _trial(text, task, moves, lab_every)
                advance(1)
            return
        with workers(min(jobs, len(tasks))) as pool:
            for future in as_completed([pool.submit(_trial, text, task, moves, lab_every) for task in tasks]):
                yield future.result()
                advance(1)


def _trial(text: str, task: Task, moves: int, lab_every: int) -> tuple[Task, Trial]:
    return task, run_trial(_parsed(text), task[0], moves, task[1], lab_every)


@lru_cache(maxsize=1)
def _parsed(text: str) -> PlantDefinition:
    return parse_definition(json.loads(text))
