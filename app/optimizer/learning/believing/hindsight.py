"""Judges older readings again in the light of newer ones.

A wild reading that came where little was known, or with an imported history, is found here.
"""

from dataclasses import replace

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.believing.appeal import on_appeal
from app.optimizer.learning.believing.surprise import Errors, weighed
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.gp.data import Flags
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.surrogate import Surrogate
from app.plant.layout import Array


def look_back(verdict: Verdict, surrogate: Surrogate, learner: Learner, move: int) -> tuple[Verdict, Surrogate]:
    """If that changes which readings are trusted, the surrogate is learned again."""
    if not surrogate.problem.tuning.screen_readings:
        return verdict, surrogate
    observations, belief, before = verdict.observations, verdict.belief, verdict.doubted
    acquitted = {i: until for i, until in belief.acquitted.items() if until > move}
    suspects = np.zeros_like(before)
    suspects[np.isin(observations.ids, surrogate.training.ids)] = _stand_out(surrogate)
    suspects[np.isin(observations.ids, belief.witnesses)] = False
    suspect_ids = observations.ids[suspects.any(axis=1)].tolist()

    # A wild reading inflates the fitted noise and so hides. It is judged by a fit that has not seen it.
    are_new = any(i not in acquitted for i in suspect_ids)
    asked = verdict.open_doubts | suspects & are_new
    if asked.any():
        unlearned = before | asked
        judge = learner.learn(observations.without(unlearned), {}) if are_new else surrogate
        verdict = weighed(verdict, Errors(judge, observations[asked.any(axis=1)]), asked)
        verdict = on_appeal(replace(verdict, hint=judge.correction.hyperparameters), learner, verdict.doubted & ~before)
        if (verdict.doubted == unlearned).all():
            surrogate = judge
        elif (verdict.doubted != before).any():
            surrogate = learner.learn(verdict.trusted, verdict.hint)
    if are_new:
        wait = 2 + len(surrogate.training) // 4
        acquitted |= {i: move + (1 if i in verdict.belief.shocks else wait) for i in suspect_ids}
    return verdict.believing(acquitted=acquitted), surrogate


def _stand_out(surrogate: Surrogate) -> Flags:
    """(points, targets): the few single readings that are furthest from what the others predict, against the rest."""
    factors = surrogate.correction.factors
    data = factors.data
    count = data.observed.sum(axis=1, keepdims=True)
    z = np.where(data.observed, np.abs(np.divide(*factors.leave_one_out())), np.nan)
    misfit = (factors.alpha * (data.targets[:, :, 0] - factors.mean[:, None])).sum(axis=1, keepdims=True)
    studentized = z * np.sqrt((count - 1) / np.maximum(misfit - z * z, 1e-12))
    against_median = z / (1.48 * _ranked(z, count // 2) + 0.1)
    score = np.maximum(studentized, against_median) * (z > 2) * (count > data.points.x.shape[1] + 4)

    # A wrong unit dwarfs every other difference, even among a handful of points.
    distance = np.abs(data.y - _ranked(data.y, count // 2))
    dwarfs = (distance > constants.WRONG_UNIT * _ranked(distance, count - np.maximum(2, count // 5))) & (count >= 4)
    score = np.where(dwarfs, distance + 1e6, score)
    is_among_the_worst = score >= _ranked(score, count - np.maximum(1, count // 6))
    return np.asarray((score > constants.STANDS_OUT) & is_among_the_worst & (data.count == 1)).T


def _ranked(table: Array, places: Array) -> Array:
    """Each row's value at its place in rising order, in which NaN comes last."""
    return np.take_along_axis(np.sort(table, axis=1), np.maximum(places, 0).astype(int), axis=1)
