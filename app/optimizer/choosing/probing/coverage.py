"""In which directions the data has too little spread to show how a target responds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


@dataclass(frozen=True)
class Coverage:
    """For the targets that share their readings and their inputs. Distances are in scaled inputs."""

    blank: Array  # (k, free inputs), the orthonormal directions with too little spread
    is_all_blank: bool
    middle: Array


def coverages(problem: Problem, points: Observations, needs: NDArray[np.bool_], enough: Array) -> list[Coverage]:
    """`needs` (targets, free inputs) says which inputs each target must have been read along.

    `enough` (targets,) is the least spread that counts, as the root of a sum of squares.
    """
    space, needs = problem.space, needs & ~problem.resting_targets[:, None]
    free = space.free_directions(problem.last_center)
    # An input with a small max_move cannot be probed as far as the others.
    shortening = np.minimum(1.0, problem.statement.max_move[space.free] / space.span / problem.tuning.probe_size)
    patterns = np.hstack([needs, ~np.isnan(points.values.T)])
    found: list[Coverage] = []
    if not len(free):
        return found
    for pattern in {row.tobytes(): row for row in patterns[needs.any(axis=1)]}.values():
        inputs, was_read = pattern[: space.size], pattern[space.size :]
        x = points.features[was_read, : space.size]
        middle = x.mean(axis=0) if len(x) else problem.last_center
        _, strengths, basis = np.linalg.svd(free * inputs, full_matrices=False)
        basis = basis[strengths > 1e-6]
        offsets = ((x - middle) / shortening) @ basis.T
        scatter, turned = np.linalg.eigh(offsets.T @ offsets)
        is_blank = scatter < enough[(patterns == pattern).all(axis=1)].max() ** 2
        found.append(Coverage((turned.T @ basis)[is_blank], bool(is_blank.any() and is_blank.all()), middle))
    return found
