"""Recomputes a plant's past steps from the store."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from app.optimizer.records import Decision, NoStartError
from app.plant.errors import DefinitionError
from app.service import snapshot
from app.service.change import require_plant
from app.service.context import Service
from app.service.documents import differences
from app.service.setpoints import stored_form
from app.service.solving.solvers import SolveFailedError
from app.store import setpoints
from app.store.paging import Window


@dataclass(frozen=True)
class Replayed:
    setpoint_id: int
    differences: list[dict[str, Any]]  # each {field, stored, replayed}


def replay(
    service: Service, plant_id: str, *, first: int = 1, last: int | None = None, tolerance: float = 1e-9
) -> Iterator[Replayed]:
    """Each step from `first` to `last`. Approvals, holds after a failure and setpoints while off ran no step."""
    with service.database.read() as connection:
        plant = require_plant(connection, plant_id, even_archived=True)
        start = setpoints.checkpoint_at_or_before(connection, plant_id, first) or 1
    state = "{}"
    for step in _steps(service, plant_id, start, min(last or plant.last_setpoint_id, plant.last_setpoint_id)):
        # Starting afresh at each checkpoint keeps one difference from spoiling all that follow.
        with service.database.read() as connection:
            arguments = snapshot.recall(connection, step, step.checkpoint or state)
        try:
            answer, state = service.solvers.call("step", arguments)
            found = _compare(
                _compared(step.setpoint.decision),
                _compared(stored_form(Decision.model_validate_json(answer))),
                tolerance,
            )
        except (SolveFailedError, DefinitionError, NoStartError) as failure:
            found = [{"field": "status", "stored": step.setpoint.decision["status"], "replayed": f"failed: {failure}"}]
        if step.setpoint.id >= first:
            yield Replayed(step.setpoint.id, found)


def _compared(decision: dict[str, Any]) -> dict[str, Any]:
    """The times of alarms come from the service's clock, and what they said stands in the reason.

    The worth of 1% follows from the shadow prices, and earlier releases did not store it.
    """
    explanation = decision.get("explanation", {}) | {"worth_of_one_percent": None}
    return decision | {"alarms": None, "explanation": explanation}


def _steps(service: Service, plant_id: str, first: int, last: int) -> Iterator[setpoints.Step]:
    after = first - 1
    while after < last:
        with service.database.read() as connection:
            page = setpoints.step_page(connection, plant_id, Window(100, after))
        yield from (step for step in page if step.setpoint.id <= last)
        after = page[-1].setpoint.id if page else last


def _compare(stored: dict[str, Any], replayed: dict[str, Any], tolerance: float) -> list[dict[str, Any]]:
    return [
        {"field": item["field"], "stored": item["old"], "replayed": item["new"]}
        for item in differences(stored, replayed)
        if not _is_close(item["old"], item["new"], tolerance)
    ]


def _is_close(first: Any, second: Any, tolerance: float) -> bool:
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        return all(_is_close(*pair, tolerance) for pair in zip(first, second, strict=True))
    if isinstance(first, dict) and isinstance(second, dict):
        return not _compare(first, second, tolerance)
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=tolerance)
    return first == second
