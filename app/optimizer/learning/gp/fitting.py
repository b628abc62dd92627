"""The hyperparameters that are most probable under their priors. See `data` for the notation."""

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from app.optimizer.learning import constants
from app.optimizer.learning.gp.covariance import Covariance, Factorization
from app.optimizer.learning.gp.priors import Prior
from app.plant.layout import Array


def fit_with_prior(covariance: Covariance, prior: Prior, previous: Array) -> Array:
    """`previous` is NaN where there is none.

    A warm start needs few steps, since one new point moves the answer little and the next move goes on from it.
    """
    lower, upper = prior.mean - 5 * prior.sd, prior.mean + 5 * prior.sd
    upper[:, covariance.columns_of("jump")] += 5  # an instrument may change its unit for good
    start = np.clip(np.where(np.isnan(previous), prior.mean, previous), lower, upper)
    if not start.size:
        return start
    # In units of how well each is known, the search needs the fewest steps.
    unit = (prior.sd**-2 + [each.information for each in covariance.hyperparameters]) ** -0.5

    def loss(flat: Array) -> tuple[float, Array]:
        """The GPs are independent, so one search over the sum of their losses fits them all."""
        theta = flat.reshape(start.shape) * unit
        inside = np.minimum(np.maximum(theta, lower), upper)
        factors, (penalty, penalty_gradient) = Factorization(covariance, inside), prior.penalty(theta)
        gradient = factors.gradient() * (inside == theta) + penalty_gradient
        return (factors.negative_log_likelihood() + penalty).sum(), (gradient * unit).ravel()

    # The prior keeps the search near by itself, and SciPy takes longer to prepare bounds than to use them.
    evaluations = constants.COLD_EVALUATIONS if np.isnan(previous).any() else constants.WARM_EVALUATIONS
    found = fmin_l_bfgs_b(loss, (start / unit).ravel(), maxfun=evaluations, pgtol=0.25)[0]
    return np.clip(found.reshape(start.shape) * unit, lower, upper)
