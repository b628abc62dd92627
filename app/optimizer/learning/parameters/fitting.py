"""The parameters' present values, by Gauss-Newton steps.

A parameter may have been different when an older point was measured, as a fouling factor is. So each has several
coefficients, all in units of its stated sd: its value now, then how far it has wandered, ramped and jumped since.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning.parameters import constants
from app.optimizer.learning.parameters.evidence import Evidence
from app.optimizer.learning.parameters.regression import Belief, Regression
from app.optimizer.problem.nominal import Parameters
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


def fit_parameters(problem: Problem, trusted: Observations) -> Parameters:
    """Starts from the problem's own values, and never moves to values at which the model fails where the plant ran."""
    evidence, before, prior = Evidence.gather(problem, trusted), problem.nominal.parameters, problem.statement.prior
    if not len(evidence.outputs):
        return Parameters.stated(prior)
    count, (basis, variances) = len(prior.value), _history(evidence.points)
    readings = evidence.points.features, evidence.count, evidence.stated_variance
    regression = Regression(*readings, ignores_level=np.zeros(len(evidence.outputs), dtype=bool))
    priors = np.repeat(variances, count, axis=1)
    ends = (np.array([prior.lower, prior.upper]) - prior.value) / prior.sd

    def linearize(z: Array) -> tuple[Array, Array] | None:
        return evidence.linearize(prior.value + prior.sd * np.clip(basis @ z.reshape(-1, count), *ends))

    def loss(z: Array, misfit: Array, belief: Belief) -> float:
        return float((belief.weights * np.square(regression.turned(misfit))).sum() + belief.prior_precision @ z**2)

    z = np.zeros(priors.shape[1])
    z[:count] = (before.value - prior.value) / prior.sd
    if (here := linearize(z)) is None:
        return before
    for _ in range(constants.STEPS):
        misfit, slopes = here
        design = (basis[:, :, None] * slopes[:, :, None]).reshape(*misfit.shape, -1)
        y = misfit + design @ z
        belief = regression.solve(y, design, priors, constants.WANDERING_ODDS)
        step = _within(belief, ends) - z
        is_settled = (np.abs(step) <= constants.SETTLED * np.sqrt(belief.covariance.diagonal()))[:count].all()
        step /= max(np.abs(step[:count]).max() / constants.LONGEST_STEP, 1.0)
        for trial in (z + step / 2**halving for halving in range(constants.HALVINGS)):
            there = linearize(trial)
            if there is not None and (is_settled or loss(trial, there[0], belief) < loss(z, misfit, belief)):
                z, here = trial, there
                break
        else:
            break
        if is_settled:
            break

    value = np.clip(prior.value + prior.sd * z[:count], prior.lower, prior.upper)
    if evidence.linearize(value) is None:
        return before
    strengths, directions = np.linalg.eigh(belief.covariance[:count, :count])
    shortfall = np.full(problem.statement.outputs.size, constants.SHORTFALLS[-1])
    shortfall[evidence.outputs] = Regression(*readings, ignores_level=_may_be_tuned(evidence)).shortfall(
        y, design, belief
    )
    return Parameters(value, (directions * np.sqrt(np.maximum(strengths, 0))).T * prior.sd, shortfall)


def _may_be_tuned(evidence: Evidence) -> NDArray[np.bool_]:
    """An output that the stated model gets right somewhere may have been matched there, whatever its slopes are."""
    as_stated = evidence.linearize(evidence.problem.statement.prior.value)
    if as_stated is None:
        return np.zeros(len(evidence.outputs), dtype=bool)
    return np.asarray(((np.abs(as_stated[0]) < constants.MATCHED) & (evidence.count > 0)).any(axis=1))


def _history(points: Observations) -> tuple[Array, Array]:
    """How each of b coefficients shows in each point (n, b), and its variance under each rate of wandering (h, b)."""
    age, changes_since = points.age - points.age.min(), points.changes_since.max(axis=1)
    knots = [0, *(4**power for power in range(1, 7) if 4 ** (power - 1) <= age.max())]
    patterns: list[Array] = [np.ones(len(age))]
    variances: list[Array] = [np.ones(len(constants.WANDERING))]
    for newer, older in pairwise(knots):
        patterns.append(np.clip((age - newer) / (older - newer), 0, 1))
        variances.append(constants.WANDERING**2 * (older - newer))
    if age.any():
        patterns.append(age / age.max())
        variances.append(np.square(constants.RAMP_SHARE * constants.WANDERING * age.max()))
    for change in range(min(int(changes_since.max()), constants.JUMPS_KEPT)):
        patterns.append((changes_since > change).astype(float))
        variances.append(np.full(len(constants.WANDERING), constants.JUMP**2))
    return np.array(patterns).T, np.array(variances).T


def _within(belief: Belief, ends: Array) -> Array:
    """The mean, given that each present value which it puts past a bound is on that bound."""
    count, z = ends.shape[1], belief.mean
    bounds: dict[int, float] = {}
    for _ in range(count):
        allowed = np.clip(z[:count], *ends)
        past = [index for index in np.flatnonzero(allowed != z[:count]).tolist() if index not in bounds]
        if not past:
            break
        bounds |= {index: allowed[index] for index in past}
        held, values = list(bounds), np.array(list(bounds.values()))
        pushes = np.linalg.lstsq(belief.covariance[held][:, held], values - belief.mean[held])[0]
        z = belief.mean + belief.covariance[:, held] @ pushes
    return z
