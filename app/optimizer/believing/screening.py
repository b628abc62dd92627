"""Learns from the measurements while telling wild readings from changes in the plant.

A reading far from its prediction is flagged and left out. If the next one repeats the error, both are believed and the
plant is taken to have changed. A wild reading that came where little was known is found later, once it has neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from app.optimizer.believing.belief import Belief, SeenError
from app.optimizer.believing.surprise import AGREEMENT, Errors, doubtful_readings
from app.optimizer.learning.covariance import JUMP
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.history import RECENT
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Notice
from app.plant.layout import Array

RUN_LENGTH, FALSE_RUN_RATE = 8, 1e-5
ERRORS_KEPT, CHANGES_KEPT = 20, 20
LARGEST_CAUTION = 25.0
"""In deviations of the noise. A reading in a wrong unit must not send the plant to the far end of its range."""


@dataclass(frozen=True)
class Verdict:
    """What to learn from, and what was found on the way."""

    belief: Belief
    observations: Observations  # the flagged ones too
    hint: Array | None  # hyperparameters from which to start a fit
    notices: tuple[Notice, ...] = ()
    changed: bool = False
    caution: Array | None = None  # extra distance to keep from each row's limit while a suspect shows a violation

    def trusted(self, also_without: Sequence[int] = ()) -> Observations:
        trusted = self.observations.without([*self.belief.flagged, *also_without])
        return trusted if len(trusted) else self.observations


def judge_news(problem: Problem, belief: Belief, learner: Learner, hint: Array | None, last_seen: int) -> Verdict:
    """Compare each measurement after `last_seen` with what was predicted before it came."""
    present = set(problem.observations.ids.tolist())
    flagged = [i for i in belief.flagged if i in present and problem.tuning.screen_readings]
    belief = belief.but(
        flagged=flagged,
        suspect=belief.suspect if belief.suspect in flagged else None,
        changes=[ids for ids in belief.changes if not present.isdisjoint(ids)][-CHANGES_KEPT:],
    )
    hearing = _Hearing(problem, learner, Verdict(belief, problem.observations.with_changes(belief.changes), hint))
    hearing.judge_new_measurements(last_seen)
    return hearing.verdict


def look_back(verdict: Verdict, surrogate: Surrogate, learner: Learner, move: int) -> tuple[Verdict, Surrogate]:
    """Judge the older readings again in the light of the newer ones. If that changes anything, learn again."""
    problem = surrogate.problem
    if not problem.tuning.screen_readings or not len(problem.learned):
        return verdict, surrogate
    hearing = _Hearing(problem, learner, verdict)
    surrogate = hearing.look_back(surrogate, move)
    if hearing.belief.suspect is not None:
        hearing.take_care(surrogate)
    return hearing.verdict, surrogate


class _Hearing:
    """Replaces its verdict as the evidence comes in."""

    def __init__(self, problem: Problem, learner: Learner, verdict: Verdict) -> None:
        self._problem, self._learner, self.verdict = problem, learner, verdict
        self._screens = problem.tuning.screen_readings

    @property
    def belief(self) -> Belief:
        return self.verdict.belief

    def _believe(self, **changes: Any) -> None:
        self.verdict = replace(self.verdict, belief=self.belief.but(**changes))

    def _tell(self, notice: Notice) -> None:
        self.verdict = replace(self.verdict, notices=(*self.verdict.notices, notice))

    def judge_new_measurements(self, last_seen: int) -> None:
        trusted = self.verdict.trusted()
        seen = np.flatnonzero(trusted.ids <= last_seen)
        if not len(seen) or seen[-1] == len(trusted) - 1:
            return
        fresh = trusted.ids[seen[-1] + 1 :].tolist()
        points = self._only([*self.belief.flagged, *fresh])
        before = self._learner.learn(trusted[seen], self.verdict.hint, refit=False)
        errors = Errors(before, points)
        for index, measurement_id in enumerate(points.ids.tolist()):
            if measurement_id > last_seen:
                sizes = [
                    e if p else None for e, p in zip(errors.size[index].tolist(), errors.present[index], strict=True)
                ]
                latest = SeenError(id=measurement_id, errors=sizes, sds=errors.sd[index].tolist())
                self._believe(errors=[*self.belief.errors, latest][-ERRORS_KEPT:])
                if self._screens and not self.verdict.changed:
                    self._judge(points, errors, index)
        if self._screens and not self.verdict.changed:
            self._look_for_more_noise(points, errors)
            self._look_for_a_run(before.freedom)

    def _judge(self, points: Observations, errors: Errors, index: int) -> None:
        ids = points.ids.tolist()
        if self.belief.suspect is not None:
            suspect = ids.index(self.belief.suspect)
            repeated = errors.repeats(suspect, index)
            if repeated.any():
                self._clear(ids[suspect], f"measurement {ids[index]} repeats it")
                was_known = (errors.well_known[[suspect, index]] & repeated).any()
                self._declare_change([ids[suspect], ids[index]], repeated, errors.size[index], tell=bool(was_known))
                return
            if errors.present[index][errors.wild[suspect]].all():
                self._believe(suspect=None)
        if not errors.wild[index].any():
            return
        for earlier in [ids.index(i) for i in self.belief.flagged if i in ids]:
            near = np.linalg.norm(points.features[earlier] - points.features[index]) < 0.15
            if near and (errors.repeats(earlier, index) & ~errors.well_known[index]).any():
                self._clear(ids[earlier], f"measurement {ids[index]} nearby agrees with it")
                return
        self._flag(ids[index], errors, index)
        self._believe(suspect=ids[index])

    def _look_for_more_noise(self, points: Observations, errors: Errors) -> None:
        """Readings that are left out teach nothing, so noise that has grown would be flagged for ever."""
        recent = set(self.verdict.observations.ids[-10:].tolist()).intersection(self.belief.flagged)
        scattered = [i for i in points.ids[errors.moderate.all(axis=1)].tolist() if i in recent]
        if len(scattered) >= 4:
            for measurement_id in scattered:
                self._clear(measurement_id, "so many readings scatter that the noise must have grown")
            self._believe(believed=[*self.belief.believed, *scattered][-RECENT:])
            self.verdict = replace(self.verdict, hint=None)

    def _look_for_a_run(self, freedom: Array) -> None:
        """A change too small to flag one reading still puts several in a row on the same side."""
        since = max((max(ids) for ids in self.belief.changes), default=0)
        sound = [seen for seen in self.belief.errors if seen.id not in self.belief.flagged]
        run = [seen for seen in sound if seen.id > since][-RUN_LENGTH:]
        if len(run) < 3:
            return
        sizes = np.array([[error or 0.0 for error in seen.errors] for seen in run])
        totals = np.cumsum(np.clip(sizes / [seen.sds for seen in run], -3.5, 3.5)[::-1], axis=0)
        shifted = np.abs(totals) > -stdtrit(freedom, FALSE_RUN_RATE) * np.sqrt(np.arange(1, len(run) + 1))[:, None]
        if shifted.any():
            length = 1 + int(np.argmax(shifted.any(axis=1)))
            witnesses = [seen.id for seen in run[-length:]]
            self._declare_change(witnesses, shifted[length - 1], sizes[-length:].mean(axis=0), tell=True)

    def look_back(self, surrogate: Surrogate, move: int) -> Surrogate:
        """Wild points inflate the fitted noise and so hide; they are judged by a fit that has not seen them."""
        witnesses = {i for ids in [*self.belief.changes, self.belief.believed] for i in ids}
        self._believe(acquitted={i: until for i, until in self.belief.acquitted.items() if until > move})
        doubtful = [i for i in doubtful_readings(surrogate) if i not in witnesses]
        if all(i in self.belief.acquitted for i in doubtful):
            doubtful = []
        self._believe(
            acquitted=self.belief.acquitted | dict.fromkeys(doubtful, move + 2 + len(surrogate.training) // 4)
        )
        before = list(self.belief.flagged)
        if doubtful:
            errors = Errors(self._learner.learn(self.verdict.trusted(doubtful), None), points := self._only(doubtful))
            for index in np.flatnonzero(errors.wild.any(axis=1)).tolist():
                self._flag(int(points.ids[index]), errors, index)
                if points.ids[index] == self.verdict.observations.ids[-1]:
                    self._believe(suspect=int(points.ids[index]))
        if self.belief.flagged != before:
            return self._learner.learn(self.verdict.trusted(), None)
        if before:
            errors = Errors(surrogate, points := self._only(before))
            fits = ((np.abs(errors.z) < AGREEMENT) & errors.well_known).all(axis=1)
            for measurement_id in points.ids[fits].tolist():
                self._clear(measurement_id, "later measurements agree with it")
        return (
            surrogate if self.belief.flagged == before else self._learner.learn(self.verdict.trusted(), surrogate.theta)
        )

    def take_care(self, surrogate: Surrogate) -> None:
        learned = self._problem.learned
        point = self._only([self.belief.suspect or 0])
        errors = Errors(surrogate, point)
        breaks = (errors.z[0] > AGREEMENT) & (point.values[0] > 0) & (learned > 0)
        if breaks.any():
            caution = np.zeros(len(surrogate.noise))
            largest = LARGEST_CAUTION * surrogate.noise[learned]
            caution[learned] = np.minimum(errors.size[0], largest) * breaks
            self.verdict = replace(self.verdict, caution=caution)

    def _only(self, ids: Sequence[int]) -> Observations:
        return self.verdict.observations[np.isin(self.verdict.observations.ids, ids)]

    def _flag(self, measurement_id: int, errors: Errors, index: int) -> None:
        self._believe(flagged=[*self.belief.flagged, measurement_id])
        worst = int(np.argmax(np.abs(errors.z[index]) * errors.wild[index]))
        message = (
            f"Measurement {measurement_id} is set aside: {self._name(worst)} is "
            f"{abs(errors.z[index, worst]):.3g} standard deviations from its prediction."
        )
        self._tell(Notice(kind="reading_flagged", message=message, measurement_id=measurement_id))

    def _clear(self, measurement_id: int, why: str) -> None:
        self._believe(flagged=[i for i in self.belief.flagged if i != measurement_id])
        if self.belief.suspect == measurement_id:
            self._believe(suspect=None)
        message = f"Measurement {measurement_id} is used after all: {why}."
        self._tell(Notice(kind="reading_cleared", message=message, measurement_id=measurement_id))

    def _declare_change(self, witnesses: list[int], rows: NDArray[np.bool_], sizes: Array, *, tell: bool) -> None:
        self._believe(changes=[*self.belief.changes, witnesses])
        hint = self.verdict.hint
        if hint is not None:
            hint = hint.copy()
            hint[:, JUMP] = np.maximum(hint[:, JUMP], np.log(np.abs(sizes) + 1e-300))
        observations = self.verdict.observations.with_changes(self.belief.changes)
        self.verdict = replace(self.verdict, observations=observations, hint=hint, changed=True)
        if tell:
            row = int(np.argmax(rows))
            message = (
                f"The plant has changed: from measurement {witnesses[0]} on, {self._name(row)} is "
                f"{abs(sizes[row]):.3g} away from its prediction. Older measurements now count for less."
            )
            self._tell(Notice(kind="plant_changed", message=message, measurement_id=witnesses[0]))

    def _name(self, learned_row: int) -> str:
        return self._problem.row_name(int(self._problem.learned[learned_row]))
