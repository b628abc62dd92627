"""A whole rehearsal, on several cores."""

import json
from collections.abc import Iterator
from concurrent.futures import as_completed
from functools import lru_cache

from app.cores import one_thread, progress_bar, usable_cores, workers
from app.plant.definition import PlantDefinition
from app.plant.parsing import parse_definition
from app.plant.statement import Statement
from app.rehearsal.stage import Stage
from app.rehearsal.summary import Rehearsal, summarize
from app.rehearsal.trial import Trial, run_trial

USUAL_RUNS, MOST_USUAL_MOVES = 40, 60
READINGS_FOR_A_MOVE = 2
"""On the move, a reading teaches less than a steady state does."""
RISK_FACTOR, RISK_RUNS = 5.0, 16
"""The risk is also tried this much lower and higher, on the first few plants."""
Task = tuple[int, float | None]


def usual_moves(definition: PlantDefinition) -> int:
    statement = Statement(definition)
    moves = min(20 + 3 * int((statement.upper > statement.lower).sum()), MOST_USUAL_MOVES)
    return moves * (READINGS_FOR_A_MOVE if definition.steady_state.uses_transients else 1)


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
    done = dict(_trials(stage, tasks, moves or usual_moves(definition), jobs or usable_cores()))
    by_risk = {other or risk: [done[each, other] for each in seeds[:RISK_RUNS]] for other in (None, *others) if others}
    return summarize(stage, [done[each, None] for each in seeds], dict(by_risk), hours)


def _trials(stage: Stage, tasks: list[Task], moves: int, jobs: int) -> Iterator[tuple[Task, Trial]]:
    text = json.dumps(stage.document)
    with one_thread(), progress_bar(len(tasks), "runs") as advance:
        if jobs == 1:
            for task in tasks:
                yield _trial(text, task, moves)
                advance(1)
            return
        with workers(min(jobs, len(tasks))) as pool:
            for future in as_completed([pool.submit(_trial, text, task, moves) for task in tasks]):
                yield future.result()
                advance(1)


def _trial(text: str, task: Task, moves: int) -> tuple[Task, Trial]:
    return task, run_trial(_parsed(text), task[0], moves, task[1])


@lru_cache(maxsize=1)
def _parsed(text: str) -> PlantDefinition:
    return parse_definition(json.loads(text))
