"""Mixed-integer linear programmes, by HiGHS:  minimise costs @ v  within some rows, with 0 <= v <= upper."""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from app.optimizer.search import constants
from app.plant.layout import Array

OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    # A limit on branches, unlike one on time, gives the same answer on every run.
    "mip_max_nodes": constants.MOST_BRANCHES,
    "mip_rel_gap": constants.MIXED_GAP,
    # On programmes as small as these, the heuristics take longer than the search that they are meant to shorten.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True)
class Between:
    """lower <= rows @ v <= upper"""

    rows: Array
    lower: Array | float = -np.inf
    upper: Array | float = np.inf


def least(costs: Array, limits: Sequence[Between], upper: Array, is_whole: NDArray[np.bool_]) -> Array | None:
    """The best v that was found, if any was."""
    matrix = np.vstack([each.rows for each in limits])
    lowest, highest = np.hstack([np.broadcast_arrays(e.lower, e.upper, e.rows[:, 0])[:2] for e in limits])
    rows, columns = np.nonzero(matrix)
    solver = highspy.Highs()
    for name, value in OPTIONS.items():
        solver.setOptionValue(name, value)
    count, nothing = len(costs), np.empty(0)
    solver.addCols(count, costs, np.zeros(count), upper, 0, nothing, nothing, nothing)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    solver.addRows(len(matrix), lowest, highest, len(rows), starts, columns, matrix[rows, columns])
    solver.changeColsIntegrality(count, np.arange(count), is_whole.astype(np.uint8))
    solver.run()
    is_found = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(solver.getSolution().col_value) if is_found else None
