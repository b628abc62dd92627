"""Judges older readings again in the light of newer ones.

A wild reading that came where little was known is found here, once it has neighbours.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from app.optimizer.learning.believing.surprise import AGREEMENT, Errors, doubtful_readings
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.surrogate import Surrogate
from app.plant.layout import Array

LARGEST_CAUTION = 25.0
"""In deviations of the noise. A reading in a wrong unit must not send the plant to the far end of its range."""
INFLATION = 3.0
"""A fit whose noise grows by this factor to take in a reading has not learned a shape from it."""


def look_back(verdict: Verdict, surrogate: Surrogate, learner: Learner, move: int) -> tuple[Verdict, Surrogate]:
    """If that changes which readings are trusted, the surrogate is learned again."""
    problem, flagged = surrogate.problem, verdict.belief.flagged
    if not problem.tuning.screen_readings or not len(problem.targets):
        return verdict, surrogate
    verdict = _flag_hidden_ones(verdict, surrogate, learner, move)
    if verdict.belief.flagged != flagged:
        surrogate = learner.learn(verdict.trusted(), None)
    elif flagged:
        verdict = _clear_those_that_fit(verdict, surrogate)
        if verdict.belief.flagged != flagged:
            surrogate = learner.learn(verdict.trusted(), surrogate.correction.theta)
    return _with_caution(verdict, surrogate), surrogate


def _flag_hidden_ones(verdict: Verdict, surrogate: Surrogate, learner: Learner, move: int) -> Verdict:
    """Wild points inflate the fitted noise and so hide; they are judged by a fit that has not seen them."""
    belief = verdict.belief
    borne_out = {*belief.witnesses, *belief.believed}
    acquitted = {i: until for i, until in belief.acquitted.items() if until > move}
    doubtful = [i for i in doubtful_readings(surrogate) if i not in borne_out]
    if all(i in acquitted for i in doubtful):
        return verdict.believing(acquitted=acquitted)

    without = learner.learn(verdict.trusted(doubtful), None)
    points = verdict.only(doubtful)
    errors = Errors(without, points)
    is_taken_for_noise = surrogate.target_noise > INFLATION * without.target_noise
    is_unexplained = errors.outlandish & errors.well_known & is_taken_for_noise & ~errors.wild
    # Violations beyond the safe readings bear each other out, however poorly the GP follows the cliff that they show.
    is_lone = (errors.shocking & ~errors.wild).sum(axis=0) + len(set(belief.shocks) - {*doubtful, *belief.flagged}) <= 1
    for index in np.flatnonzero((is_unexplained & ~is_lone).any(axis=1)).tolist():
        is_unexplained[index] &= _is_surrounded(points.features[index], without.training.features)
    is_wild = (errors.wild | is_unexplained).any(axis=1)
    wait = np.where(errors.shocking.any(axis=1), 1, 2 + len(surrogate.training) // 4)
    verdict = verdict.believing(
        acquitted=acquitted | dict(zip(points.ids.tolist(), (move + wait).tolist(), strict=True))
    )
    for index, measurement_id in enumerate(points.ids.tolist()):
        if errors.shocking[index].any() and measurement_id not in belief.shocks:
            verdict = verdict.believing(shocks=[*verdict.belief.shocks, measurement_id])
        if is_wild[index]:
            verdict = verdict.flagging(measurement_id, errors, index)
            if measurement_id == verdict.observations.ids[-1]:
                verdict = verdict.believing(suspect=measurement_id)
    return verdict


def _is_surrounded(point: Array, others: Array) -> bool:
    """Whether it is a weighted mean of the others, which is to say inside their convex hull."""
    weighted = np.vstack([(others - point).T, np.ones(len(others))])
    return bool(nnls(weighted, np.append(np.zeros(len(point)), 1.0), maxiter=1000)[1] < 1e-3)


def _clear_those_that_fit(verdict: Verdict, surrogate: Surrogate) -> Verdict:
    points = verdict.only(verdict.belief.flagged)
    errors = Errors(surrogate, points)
    fits = ((np.abs(errors.z) < AGREEMENT) & (errors.well_known | ~errors.present)).all(axis=1)
    for measurement_id in points.ids[fits].tolist():
        verdict = verdict.clearing(measurement_id, "later measurements agree with it")
    return verdict


def _with_caution(verdict: Verdict, surrogate: Surrogate) -> Verdict:
    if verdict.belief.suspect is None:
        return verdict
    problem = surrogate.problem
    [place] = problem.places_of(np.array([verdict.belief.suspect]))
    [mean], [sd] = surrogate.predict_under(problem.space.measured[[place]])
    error = problem.values[place] - mean
    is_broken = (problem.values[place] > 0) & problem.limits.is_learned
    breaks = (error > AGREEMENT * np.hypot(sd, surrogate.noise)) & is_broken
    if not breaks.any():
        return verdict
    return replace(verdict, caution=np.where(breaks, np.minimum(error, LARGEST_CAUTION * surrogate.noise), 0.0))
