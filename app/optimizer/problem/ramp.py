"""The way from one grade to the next, on which the plant cannot yet meet the new limits."""

from typing import TYPE_CHECKING

import numpy as np

from app.optimizer.problem import constants
from app.optimizer.problem.limits import Rows
from app.plant.definition import PlantDefinition
from app.plant.paths import STEPS_TO_SETTLE

if TYPE_CHECKING:  # the report needs `longest_ramp`, and its process loads no CasADi
    from app.optimizer.problem.problem import Problem


def longest_ramp(definition: PlantDefinition) -> int:
    """In measurements: for `max_move` to cross the widest range, and for the plant to settle."""
    ranges = [item for spec in definition.inputs.values() for item in spec.ranges]
    moves = np.clip(np.ceil(max((item.upper - item.lower) / item.max_move for item in ranges)), *constants.RAMP_MOVES)
    timing = definition.steady_state
    if not timing.uses_transients:
        return int(moves) + 1
    return int(moves * np.ceil(timing.time_between_moves / timing.step)) + 2 * STEPS_TO_SETTLE


def rows_on_the_ramp(problem: "Problem", grade_after: int | None) -> Rows:
    """The limits that no reading has met since the last one before the grade changed."""
    none = np.zeros(len(problem.statement.rows), dtype=bool)
    if grade_after is None:
        return none
    ids = np.array([m.id for m in problem.measurements])
    if np.count_nonzero(ids > grade_after) > longest_ramp(problem.definition):
        return none
    last_before = int(np.flatnonzero(ids <= grade_after).max(initial=0))
    readings = problem.judged[last_before:]
    return np.asarray(~(readings <= 0).any(axis=0) & (readings > 0).any(axis=0) & problem.limits.is_learned)
