"""Learns from the measurements while telling wild readings from changes in the plant.

A reading far from its prediction is flagged and left out. If the next one repeats the error, both are believed and the
plant is taken to have changed. A wild reading that came where little was known is found later, once it has neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from app.optimizer.covariance import JUMP
from app.optimizer.history import RECENT
from app.optimizer.learning import Learner
from app.optimizer.memory import Memory, SeenError
from app.optimizer.observations import Observations, count_changes
from app.optimizer.problem import Problem
from app.optimizer.records import Notice
from app.optimizer.risk import extrapolation_allowance
from app.optimizer.surprise import AGREEMENT, Errors, doubtful_readings
from app.optimizer.surrogate import Surrogate
from app.plant.layout import Array

RUN_LENGTH, FALSE_RUN_RATE = 8, 1e-5
ERRORS_KEPT, CHANGES_KEPT = 20, 20
LARGEST_CAUTION = 25.0
"""In deviations of the noise. A reading in a wrong unit must not send the plant to the far end of its range."""


@dataclass
class Findings:
    notices: list[Notice] = field(default_factory=list)
    changed: bool = False
    caution: Array | None = None  # extra distance to keep from each row's limit while a suspect shows a violation


class Screening:
    def __init__(self, problem: Problem, memory: Memory, learner: Learner) -> None:
        self._problem, self._memory, self._learner = problem, memory, learner
        self._all = problem.observations
        self._theta = None if memory.hyperparameters is None else np.array(memory.hyperparameters)
        self._screens = problem.tuning.screen_readings
        self.findings = Findings()
        present = set(self._all.ids.tolist())
        memory.flagged = [i for i in memory.flagged if i in present and self._screens]
        memory.suspect = memory.suspect if memory.suspect in memory.flagged else None
        memory.changes = [ids for ids in memory.changes if not present.isdisjoint(ids)][-CHANGES_KEPT:]

    def learn(self, *, refit: bool) -> Surrogate:
        memory = self._memory
        self._judge_new_measurements()
        surrogate = self._learner.learn(self._trusted(), self._theta, refit=refit or self.findings.changed)
        if self._screens and len(self._problem.learned):
            surrogate = self._look_back(surrogate)
            if memory.suspect is not None:
                self._take_care(surrogate)
        memory.hyperparameters = surrogate.theta.tolist()
        if self._problem.tuning.fit == "priors":
            surrogate.widen(extrapolation_allowance(self._problem, memory))
        return surrogate

    def _trusted(self, also_without: Sequence[int] = ()) -> Observations:
        trusted = self._all.without([*self._memory.flagged, *also_without])
        return trusted if len(trusted) else self._all

    def _judge_new_measurements(self) -> None:
        """Compare each new measurement with what was predicted before it came."""
        memory = self._memory
        trusted = self._trusted()
        seen = np.flatnonzero(trusted.ids <= memory.last_seen)
        if not len(seen) or seen[-1] == len(trusted) - 1 or not memory.started:
            return
        fresh = trusted.ids[seen[-1] + 1 :].tolist()
        points = self._only([*memory.flagged, *fresh])
        before = self._learner.learn(trusted[seen], self._theta, refit=False)
        errors = Errors(before, points)
        for index, measurement_id in enumerate(points.ids.tolist()):
            if measurement_id > memory.last_seen:
                sizes = [
                    e if p else None for e, p in zip(errors.size[index].tolist(), errors.present[index], strict=True)
                ]
                memory.errors.append(SeenError(id=measurement_id, errors=sizes, sds=errors.sd[index].tolist()))
                memory.errors = memory.errors[-ERRORS_KEPT:]
                if self._screens and not self.findings.changed:
                    self._judge(points, errors, index)
        if self._screens and not self.findings.changed:
            self._look_for_more_noise(points, errors)
            self._look_for_a_run(before.freedom)

    def _judge(self, points: Observations, errors: Errors, index: int) -> None:
        memory, ids = self._memory, points.ids.tolist()
        if memory.suspect is not None:
            suspect = ids.index(memory.suspect)
            repeated = errors.repeats(suspect, index)
            if repeated.any():
                self._clear(ids[suspect], f"measurement {ids[index]} repeats it")
                was_known = (errors.well_known[[suspect, index]] & repeated).any()
                self._declare_change([ids[suspect], ids[index]], repeated, errors.size[index], tell=bool(was_known))
                return
            if errors.present[index][errors.wild[suspect]].all():
                memory.suspect = None
        if not errors.wild[index].any():
            return
        for earlier in [ids.index(i) for i in memory.flagged if i in ids]:
            near = np.linalg.norm(points.features[earlier] - points.features[index]) < 0.15
            if near and (errors.repeats(earlier, index) & ~errors.well_known[index]).any():
                self._clear(ids[earlier], f"measurement {ids[index]} nearby agrees with it")
                return
        self._flag(ids[index], errors, index)
        memory.suspect = ids[index]

    def _look_for_more_noise(self, points: Observations, errors: Errors) -> None:
        """Readings that are left out teach nothing, so noise that has grown would be flagged for ever."""
        recent = set(self._all.ids[-10:].tolist()).intersection(self._memory.flagged)
        scattered = [i for i in points.ids[errors.moderate.all(axis=1)].tolist() if i in recent]
        if len(scattered) >= 4:
            for measurement_id in scattered:
                self._clear(measurement_id, "so many readings scatter that the noise must have grown")
            self._memory.believed = [*self._memory.believed, *scattered][-RECENT:]
            self._theta = None

    def _look_for_a_run(self, freedom: Array) -> None:
        """A change too small to flag one reading still puts several in a row on the same side."""
        memory = self._memory
        since = max((max(ids) for ids in memory.changes), default=0)
        run = [seen for seen in memory.errors if seen.id not in memory.flagged and seen.id > since][-RUN_LENGTH:]
        if len(run) < 3:
            return
        sizes = np.array([[error or 0.0 for error in seen.errors] for seen in run])
        totals = np.cumsum(np.clip(sizes / [seen.sds for seen in run], -3.5, 3.5)[::-1], axis=0)
        shifted = np.abs(totals) > -stdtrit(freedom, FALSE_RUN_RATE) * np.sqrt(np.arange(1, len(run) + 1))[:, None]
        if shifted.any():
            length = 1 + int(np.argmax(shifted.any(axis=1)))
            witnesses = [seen.id for seen in run[-length:]]
            self._declare_change(witnesses, shifted[length - 1], sizes[-length:].mean(axis=0), tell=True)

    def _look_back(self, surrogate: Surrogate) -> Surrogate:
        """Wild points inflate the fitted noise and so hide; they are judged by a fit that has not seen them."""
        memory = self._memory
        witnesses = {i for ids in [*memory.changes, memory.believed] for i in ids}
        memory.acquitted = {i: until for i, until in memory.acquitted.items() if until > memory.moves}
        doubtful = [i for i in doubtful_readings(surrogate) if i not in witnesses]
        if all(i in memory.acquitted for i in doubtful):
            doubtful = []
        memory.acquitted |= dict.fromkeys(doubtful, memory.moves + 2 + len(surrogate.training) // 4)
        before = list(memory.flagged)
        if doubtful:
            errors = Errors(self._learner.learn(self._trusted(doubtful), None), points := self._only(doubtful))
            for index in np.flatnonzero(errors.wild.any(axis=1)).tolist():
                self._flag(int(points.ids[index]), errors, index)
                if points.ids[index] == self._all.ids[-1]:
                    memory.suspect = int(points.ids[index])
        if memory.flagged != before:
            return self._learner.learn(self._trusted(), None)
        if before:
            errors = Errors(surrogate, points := self._only(before))
            fits = ((np.abs(errors.z) < AGREEMENT) & errors.well_known).all(axis=1)
            for measurement_id in points.ids[fits].tolist():
                self._clear(measurement_id, "later measurements agree with it")
        return surrogate if memory.flagged == before else self._learner.learn(self._trusted(), surrogate.theta)

    def _take_care(self, surrogate: Surrogate) -> None:
        learned = self._problem.learned
        point = self._only([self._memory.suspect or 0])
        errors = Errors(surrogate, point)
        breaks = (errors.z[0] > AGREEMENT) & (point.values[0] > 0) & (learned > 0)
        if breaks.any():
            self.findings.caution = np.zeros(len(surrogate.noise))
            largest = LARGEST_CAUTION * surrogate.noise[learned]
            self.findings.caution[learned] = np.minimum(errors.size[0], largest) * breaks

    def _only(self, ids: Sequence[int]) -> Observations:
        return self._all[np.isin(self._all.ids, ids)]

    def _flag(self, measurement_id: int, errors: Errors, index: int) -> None:
        self._memory.flagged.append(measurement_id)
        worst = int(np.argmax(np.abs(errors.z[index]) * errors.wild[index]))
        message = (
            f"Measurement {measurement_id} is set aside: {self._name(worst)} is "
            f"{abs(errors.z[index, worst]):.3g} standard deviations from its prediction."
        )
        self.findings.notices.append(Notice(kind="reading_flagged", message=message, measurement_id=measurement_id))

    def _clear(self, measurement_id: int, why: str) -> None:
        self._memory.flagged.remove(measurement_id)
        if self._memory.suspect == measurement_id:
            self._memory.suspect = None
        message = f"Measurement {measurement_id} is used after all: {why}."
        self.findings.notices.append(Notice(kind="reading_cleared", message=message, measurement_id=measurement_id))

    def _declare_change(self, witnesses: list[int], rows: NDArray[np.bool_], sizes: Array, *, tell: bool) -> None:
        self._memory.changes.append(witnesses)
        self._all = replace(self._all, changes_since=count_changes(self._all.ids, self._memory.changes))
        self.findings.changed = True
        if self._theta is not None:
            self._theta[:, JUMP] = np.maximum(self._theta[:, JUMP], np.log(np.abs(sizes) + 1e-300))
        if tell:
            row = int(np.argmax(rows))
            message = (
                f"The plant has changed: from measurement {witnesses[0]} on, {self._name(row)} is "
                f"{abs(sizes[row]):.3g} away from its prediction. Older measurements now count for less."
            )
            self.findings.notices.append(Notice(kind="plant_changed", message=message, measurement_id=witnesses[0]))

    def _name(self, learned_row: int) -> str:
        return self._problem.row_name(int(self._problem.learned[learned_row]))
