"""The hyperparameters that are most probable under their priors. See `data` for the notation."""

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from app.optimizer.learning import constants
from app.optimizer.learning.gp.covariance import Covariance, Factorization
from app.optimizer.learning.gp.priors import Prior
from app.plant.layout import Array


def fit_with_prior(covariance: Covariance, prior: Prior, previous: Array, *, rethink: bool = False) -> Array:
    """`previous` is NaN where there is none.

    A warm start needs few steps, since one new point moves the answer little and the next move goes on from it. But a
    fit keeps to its first account of a change, as a wander where a trend would do better. To `rethink` is to try a
    rival as well, which starts with every account open.
    """
    is_cold = np.isnan(previous)
    evaluations = constants.COLD_EVALUATIONS if is_cold.any() else constants.WARM_EVALUATIONS
    theta = _descend(covariance, prior, np.where(is_cold, prior.mean, previous), evaluations)
    if not rethink or not theta.size:
        return theta
    awake, noise = np.array([each.awake for each in covariance.hyperparameters]), covariance.at(theta)[1].in_training()
    restless = np.where(awake > 0, np.log(awake * np.sqrt(noise.max(axis=1, keepdims=True))), theta)
    rival = _descend(covariance, prior, restless, constants.COLD_EVALUATIONS // 2)
    losses = [
        Factorization(covariance, each).negative_log_likelihood() + prior.penalty(each)[0] for each in (theta, rival)
    ]
    return np.where((losses[1] < losses[0])[:, None], rival, theta)


def _descend(covariance: Covariance, prior: Prior, start: Array, evaluations: int) -> Array:
    lower, upper = prior.mean - 5 * prior.sd, prior.mean + 5 * prior.sd
    upper[:, covariance.columns_of("jump")] += 5  # an instrument may change its unit for good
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
    found = fmin_l_bfgs_b(loss, (np.clip(start, lower, upper) / unit).ravel(), maxfun=evaluations, pgtol=0.25)[0]
    return np.clip(found.reshape(start.shape) * unit, lower, upper)
