"""Keeps setpoints away from a measured violation that the GPs did not see coming, whether or not they believe it.

The fence reaches most of the way to the nearest reading that was safe. So it closes in as safe readings come nearer,
and is gone once one at the same place has shown the violation to be false.
"""

import numpy as np
from scipy.spatial.distance import cdist

from app.optimizer.learning.believing.surprise import SAME_PLACE
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.problem.problem import Problem

FENCED_SHARE, WIDEST = 0.6, 0.25
SAME_CONDITIONS = 0.1
"""Under disturbances that differ by more than this, the GPs alone say what a violation means."""


def fences_around_violations(problem: Problem, verdict: Verdict) -> KeepOut:
    size, belief = problem.space.size, verdict.belief
    since = max((min(ids) for ids in belief.changes), default=0)
    ids = [i for i in {*belief.shocks, *belief.flagged} if i >= since]
    if not ids:
        return KeepOut(np.empty((0, size)), np.empty(0))
    suspects, trusted = verdict.only(ids), verdict.trusted()
    is_limit = problem.limits.is_unrelaxable & ~problem.statement.known
    broken = (problem.values[problem.places_of(suspects.ids)] > 0) & is_limit
    not_met = ~(problem.values[problem.places_of(trusted.ids)] <= 0)
    distances = np.where(broken @ not_met.T, np.inf, cdist(suspects.features, trusted.features)).min(axis=1)
    is_like_now = np.linalg.norm(suspects.features[:, size:] - problem.space.context, axis=1) < SAME_CONDITIONS
    stands = broken.any(axis=1) & is_like_now & (distances > SAME_PLACE)
    return KeepOut(suspects.features[stands, :size], np.minimum(FENCED_SHARE * distances[stands], WIDEST))
