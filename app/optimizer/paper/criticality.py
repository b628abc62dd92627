"""`criticality`: the published algorithm's optional first step."""

import numpy as np
from scipy.linalg import null_space

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.region import Region


def after_criticality_test(context: Context, region: Region) -> Region:
    """Shrunk if the radius is large beside the cost's gradient along the active limits."""
    surrogate, tuning, center = context.surrogate, context.problem.tuning, region.center
    if tuning.criticality is None:
        return region
    local = surrogate.linearize(center)
    active = local.mean > -np.maximum(2 * local.sd, 1e-3 * surrogate.steepness)
    active[0] = False
    at_bound = np.where(local.mean_gradient[0] > 0, center <= 0, center >= 1)
    normals = np.vstack([local.mean_gradient[active] / surrogate.steepness[active, None], np.diag(1.0 * at_bound)])
    reduced = np.nan_to_num(local.mean_gradient[0]) @ null_space(np.nan_to_num(normals))
    return region.resized(tuning.gamma_red) if region.radius > tuning.criticality * np.linalg.norm(reduced) else region
