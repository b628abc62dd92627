"""Judges each new measurement by what was predicted before it came.

A wild reading is flagged and left out. If the next one repeats the error, both are believed, and if the place was well
known the plant is taken to have changed.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from app.optimizer.learning.believing.belief import Belief, SeenError
from app.optimizer.learning.believing.surprise import Errors
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.history import RECENT
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Notice
from app.plant.layout import Array

RUN_LENGTH, FALSE_RUN_RATE = 8, 1e-5
ERRORS_KEPT, CHANGES_KEPT, SHOCKS_KEPT = 20, 20, 20
NEARBY = 0.15
JUMP = -3
"""Its place among the hyperparameters."""


def judge_news(problem: Problem, belief: Belief, learner: Learner, hint: Array | None, last_seen: int) -> Verdict:
    """The measurements after `last_seen` are the new ones."""
    screens, present = problem.tuning.screen_readings, set(problem.observations.ids.tolist())
    flagged = [i for i in belief.flagged if i in present and screens]
    belief = belief.but(
        flagged=flagged,
        suspect=belief.suspect if belief.suspect in flagged else None,
        shocks=[i for i in belief.shocks if i in present and screens][-SHOCKS_KEPT:],
        changes=[ids for ids in belief.changes if not present.isdisjoint(ids)][-CHANGES_KEPT:],
    )
    verdict = Verdict(belief, problem.observations.with_changes(belief.changes), problem.targets.names, hint)
    trusted = verdict.trusted()
    seen = np.flatnonzero(trusted.ids <= last_seen)
    if not len(seen) or seen[-1] == len(trusted) - 1:
        return verdict

    points = verdict.only([*flagged, *trusted.ids[seen[-1] + 1 :].tolist()])
    before = learner.learn(trusted[seen], hint, refit=False)
    errors = Errors(before, points)
    for index, seen_error in enumerate(_records(before, points, errors)):
        if seen_error.id > last_seen:
            verdict = verdict.believing(errors=[*verdict.belief.errors, seen_error][-ERRORS_KEPT:])
            if screens and not verdict.changed:
                verdict = _judge(verdict, points, errors, index)
    if screens and not verdict.changed:
        verdict = _look_for_more_noise(verdict, points, errors)
        verdict = _look_for_a_run(verdict, points, errors, before.target_freedom)
    return verdict


def _records(before: Surrogate, points: Observations, errors: Errors) -> list[SeenError]:
    problem = before.problem
    places = problem.places_of(points.ids)
    conditions = problem.space.measured[places]
    mean, sd = before.rows(conditions, problem.nominal.values(conditions), errors.mean, errors.sd)
    row_errors, sd = (problem.values[places] - mean)[:, problem.learned], sd[:, problem.learned]
    z = np.where(errors.present, errors.z.round(3), np.nan)
    return [
        SeenError(id=i, errors=_with_gaps(e), sds=np.nan_to_num(spread, nan=1.0).tolist(), z=_with_gaps(surprise))
        for i, e, spread, surprise in zip(points.ids.tolist(), row_errors, sd, z, strict=True)
    ]


def _with_gaps(values: Array) -> list[float | None]:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _judge(verdict: Verdict, points: Observations, errors: Errors, index: int) -> Verdict:
    ids = points.ids.tolist()
    if verdict.belief.suspect is not None:
        suspect = ids.index(verdict.belief.suspect)
        repeated = errors.repeats(suspect, index)
        if repeated.any():
            verdict = verdict.clearing(ids[suspect], f"measurement {ids[index]} repeats it")
            was_known = (errors.well_known[[suspect, index]] & repeated).any()
            verdict = _with_a_change(verdict, [ids[suspect], ids[index]], errors.size[index])
            return _announcing(verdict, points, errors, index, repeated) if was_known else verdict
        if errors.present[index][errors.outlandish[suspect]].all():
            verdict = verdict.believing(suspect=None)
    if errors.shocking[index].any():
        verdict = verdict.believing(shocks=[*verdict.belief.shocks, ids[index]])
    for earlier in [ids.index(i) for i in verdict.belief.flagged if i in ids]:
        is_near = np.linalg.norm(points.features[earlier] - points.features[index]) < NEARBY
        agrees = errors.repeats(earlier, index) & errors.outlandish[index] & ~errors.well_known[index]
        # Two violations on the same side bear each other out, though a cliff makes one much larger than the other.
        agrees |= errors.shocking[earlier] & errors.shocking[index] & ~errors.wild[index]
        if is_near and agrees.any():
            verdict = verdict.clearing(ids[earlier], f"measurement {ids[index]} nearby agrees with it")
            return verdict.believing(believed=[*verdict.belief.believed, ids[earlier], ids[index]][-RECENT:])
    if errors.wild[index].any():
        verdict = verdict.flagging(ids[index], errors, index).believing(suspect=ids[index])
    return verdict


def _look_for_more_noise(verdict: Verdict, points: Observations, errors: Errors) -> Verdict:
    """Readings that are left out teach nothing, so noise that has grown would be flagged for ever."""
    recent = set(verdict.observations.ids[-10:].tolist()).intersection(verdict.belief.flagged)
    scattered = [i for i in points.ids[errors.moderate.all(axis=1)].tolist() if i in recent]
    if len(scattered) < 4:
        return verdict
    for measurement_id in scattered:
        verdict = verdict.clearing(measurement_id, "so many readings scatter that the noise must have grown")
    return replace(verdict.believing(believed=[*verdict.belief.believed, *scattered][-RECENT:]), hint=None)


def _look_for_a_run(verdict: Verdict, points: Observations, errors: Errors, freedom: Array) -> Verdict:
    """A change too small to flag one reading still puts several in a row on the same side."""
    ids, z = verdict.belief.surprises(len(freedom), since=max(verdict.belief.witnesses, default=0))
    if len(ids) < 3:
        return verdict
    totals = np.cumsum(np.clip(np.nan_to_num(z[-RUN_LENGTH:]), -3.5, 3.5)[::-1], axis=0)
    lengths = np.arange(1, len(totals) + 1)[:, None]
    shifted = np.abs(totals) > -stdtrit(freedom, FALSE_RUN_RATE) * np.sqrt(lengths)
    if not shifted.any():
        return verdict
    length = 1 + int(np.argmax(shifted.any(axis=1)))
    verdict = _with_a_change(verdict, ids[-length:], totals[length - 1] / length * errors.sd[-1])
    return _announcing(verdict, points, errors, len(points) - 1, shifted[length - 1])


def _with_a_change(verdict: Verdict, witnesses: list[int], sizes: Array) -> Verdict:
    verdict = verdict.believing(changes=[*verdict.belief.changes, witnesses], shocks=[])
    hint = verdict.hint
    if hint is not None:
        hint = hint.copy()
        hint[:, JUMP] = np.maximum(hint[:, JUMP], np.log(np.abs(sizes) + 1e-300))
    observations = verdict.observations.with_changes(verdict.belief.changes)
    return replace(verdict, observations=observations, hint=hint, changed=True)


def _announcing(
    verdict: Verdict, points: Observations, errors: Errors, index: int, shifted: NDArray[np.bool_]
) -> Verdict:
    target, first = int(np.argmax(shifted)), verdict.belief.changes[-1][0]
    distance = np.nan_to_num(abs(points.values[index, target] - errors.predicted[index, target]))
    message = (
        f"The plant has changed: from measurement {first} on, {verdict.names[target]} is "
        f"{distance:.3g} away from its prediction. Older measurements now count for less."
    )
    return verdict.telling(Notice(kind="plant_changed", message=message, measurement_id=first))
