"""Keeps setpoints away from a measured violation that the GPs did not see coming, whether or not they believe it.

The fence reaches most of the way to the nearest reading that was safe. So it closes in as safe readings come nearer,
and is gone once one at the same place has shown the violation to be false.
"""

import numpy as np
from scipy.spatial.distance import cdist

from app.optimizer.learning import constants
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.problem.problem import Problem


def fences_around_violations(problem: Problem, verdict: Verdict) -> KeepOut:
    size, belief = problem.space.size, verdict.belief
    since = max([*map(min, belief.changes), *(after + 1 for after in belief.reported)], default=0)
    ids = [i for i in {*belief.shocks, *verdict.flagged} if i >= since]
    if not ids:
        return KeepOut(np.empty((0, size)), np.empty(0))
    suspects, trusted = verdict.observations[np.isin(verdict.observations.ids, ids)], verdict.trusted
    is_limit = problem.limits.is_unrelaxable & problem.limits.is_learned & (problem.windows == 0)
    broken = (problem.values[problem.places_of(suspects.ids)] > 0) & is_limit
    not_met = ~(problem.values[problem.places_of(trusted.ids)] <= 0)
    not_met |= problem.rows_unread(trusted.ids, np.isnan(trusted.values))
    distances = np.where(broken @ not_met.T, np.inf, cdist(suspects.features, trusted.features)).min(axis=1)
    is_like_now = (
        np.linalg.norm(suspects.features[:, size:] - problem.space.context, axis=1) < constants.SAME_CONDITIONS
    )
    stands = broken.any(axis=1) & is_like_now & (distances > constants.SAME_PLACE)
    return KeepOut(
        suspects.features[stands, :size], np.minimum(constants.FENCED_SHARE * distances[stands], constants.WIDEST_FENCE)
    )
