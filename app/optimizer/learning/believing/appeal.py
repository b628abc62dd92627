"""A reading can look wild only because the fit is wrong. So a doubt stands only if no new fit explains it better."""

from dataclasses import replace

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.gp.data import Flags
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.surrogate import Surrogate
from app.plant.layout import Array


def on_appeal(verdict: Verdict, learner: Learner, readings: Flags) -> Verdict:
    """Takes in each target's `readings`, which were just weighed, if a fit that has them makes them likelier.

    One reading at a new place may be all that is known of a cliff. It is taken in, however unlikely, if the fit can
    follow it as a shape. One that it can only take for noise or drift teaches nothing, and is left to its fence.
    """
    if not readings.any():
        return verdict
    weighing, ids = verdict.weighings[-1], verdict.observations.ids
    as_wild, may_be_a_cliff = np.zeros(readings.shape), np.zeros_like(readings)
    as_wild[np.isin(ids, weighing.ids)] = weighing.as_wild
    may_be_a_cliff[np.isin(ids, weighing.ids)] = weighing.may_be_a_cliff

    training = learner.choose(verdict.observations.without(verdict.doubted & ~readings))
    is_chosen = np.isin(ids, training.ids)
    left_out = replace(training, values=np.where(readings[is_chosen], np.nan, training.values))
    with_them, without = learner.train(training, {}, rethink=True), learner.train(left_out, verdict.hint)
    is_likelier = (
        advantage(with_them, without) > np.where(readings, as_wild, 0.0)[is_chosen].sum(axis=0) + constants.REFIT_COST
    )
    is_a_shape = _scatter(with_them) < constants.INFLATION * _scatter(without)
    cleared = readings & (is_likelier | (is_a_shape & may_be_a_cliff))
    if not cleared.any():
        return verdict
    hint = with_them.correction.hyperparameters
    return replace(verdict, doubted=verdict.doubted & ~cleared, hint=hint)


def _scatter(surrogate: Surrogate) -> Array:
    """For each target, how far two readings in a row at one place differ."""
    sizes = surrogate.correction.hyperparameters
    drift = np.hypot(np.exp(sizes["wander#0"]), np.exp(sizes["trend#0"])) * surrogate.problem.tuning.track_drift
    return np.hypot(surrogate.target_noise, drift)


def advantage(one: Surrogate, other: Surrogate) -> Array:
    """For each target, the log of how much likelier the first makes its readings."""
    return other.correction.misfit(other.training) - one.correction.misfit(one.training)
