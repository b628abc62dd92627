"""`acquisition: ei`: expected improvement."""

import numpy as np
from scipy.special import erfcx, ndtr

from app.optimizer.search.acquisition import ROOT_TWO_PI, Acquisition, compressed
from app.optimizer.search.search import Search
from app.plant.layout import Array


def improvement_on_the_incumbent(search: Search) -> Acquisition:
    problem, training = search.problem, search.surrogate.training
    if problem.statement.known[0]:
        return search.cost()
    costs, feasible = search.known.mean[:, 0], search.known.feasible
    if problem.tuning.incumbent == "best_reading":
        readings = problem.values[problem.places_of(training.ids)] if problem.targets.are_outputs else training.values
        costs, feasible = readings[:, 0], (readings[:, 1:] > 0).sum(axis=1) == 0
    feasible = feasible & ~np.isnan(costs)
    incumbent = costs[feasible].min() if feasible.any() else np.nanmax(costs)
    return expected_improvement(float(incumbent), float(search.subproblem.scale[0]))


def expected_improvement(incumbent: float, scale: float) -> Acquisition:
    """Minus its logarithm: the same optimum, but with a slope even where the improvement underflows."""

    def acquire(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
        spread = np.maximum(sd[..., 0], 1e-9 * scale)
        z = np.maximum((incumbent - mean[..., 0]) / spread, -1e4)
        below = np.minimum(z, 0)
        # For z < 0 everything is divided by the normal density, which is where the underflow would be.
        density = np.where(z < 0, 1.0, np.exp(-0.5 * z * z) / ROOT_TWO_PI)
        probability = np.where(z < 0, np.sqrt(np.pi / 2) * erfcx(-below / np.sqrt(2)), ndtr(z))
        gain = density + z * probability
        log_gain = np.log(gain) + np.where(z < 0, -0.5 * below * below - np.log(ROOT_TWO_PI), 0.0)
        by_mean, by_sd = np.zeros_like(mean), np.zeros_like(sd)
        by_mean[..., 0], by_sd[..., 0] = probability / (gain * spread), -density / (gain * spread)
        return compressed(-log_gain - np.log(spread / scale), by_mean, by_sd)

    return acquire
