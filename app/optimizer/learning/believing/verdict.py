"""What the believing stage hands on. Each finding gives a new verdict."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning import constants
from app.optimizer.learning.believing.belief import Belief
from app.optimizer.learning.fit import Hyperparameters
from app.optimizer.learning.gp.data import Flags
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem, is_among_the_latest
from app.optimizer.records import Notice
from app.plant.layout import Array


@dataclass(frozen=True)
class Weighing:
    """What was found of the readings of some measurements. Tables are (measurements, targets)."""

    ids: NDArray[np.int64]
    z: Array  # the errors, in deviations
    as_wild: Array  # the log of their density in the targets' own units, if they are wild
    may_be_a_cliff: Flags


@dataclass(frozen=True)
class Verdict:
    """`belief` names the readings in doubt only once it is `concluded`."""

    belief: Belief
    observations: Observations  # those in doubt too
    doubted: Flags  # (observations, targets)
    hint: Hyperparameters  # from which to start a fit
    weighings: tuple[Weighing, ...] = ()  # of this step
    notices: tuple[Notice, ...] = ()
    changed: bool = False  # whether a change in the plant has just been found or reported

    @classmethod
    def resumed(cls, problem: Problem, belief: Belief, hint: Hyperparameters) -> "Verdict":
        """As the last step left it, without what concerns measurements that are gone."""
        screens, ids = problem.tuning.screen_readings, problem.observations.ids
        present, reported = set(ids.tolist()), [change.after_measurement for change in problem.reported]
        has_news = reported != belief.reported
        belief = belief.for_the_rows_of(problem).but(
            shocks=[i for i in belief.shocks if i in present and screens][-constants.SHOCKS_KEPT :],
            changes=[first for first in belief.changes if not present.isdisjoint(first)][-constants.CHANGES_KEPT :],
            reported=reported,
        )
        doubted = np.zeros(problem.observations.values.shape, dtype=bool)
        if screens and belief.flagged:
            whole = [*set(belief.flagged).difference(*belief.doubted.values())]
            for target, key in enumerate(problem.targets.keys):
                doubted[:, target] = np.isin(ids, belief.doubted.get(key, []) + whole)
        observations = problem.observations.with_changes(belief.changes)
        is_read = ~np.isnan(observations.values)
        doubted &= is_read & (is_read & ~doubted).any(axis=0)
        return cls(belief, observations, doubted, hint, changed=has_news)

    @cached_property
    def trusted(self) -> Observations:
        return self.observations.without(self.doubted)

    @cached_property
    def pending(self) -> Flags:
        """Each target's latest reading, if that is in doubt. It may yet prove to be the start of a change."""
        return self.doubted & is_among_the_latest(self.observations.values, 1)

    @cached_property
    def open_doubts(self) -> Flags:
        """Older ones stand. The plant of their time is known less and less, so any reading would come to seem sound."""
        return self.doubted & is_among_the_latest(self.observations.values, constants.DOUBTS_OPEN)

    @property
    def flagged(self) -> list[int]:
        return self.observations.ids[self.doubted.any(axis=1)].tolist()

    def for_the_model_of(self, problem: Problem) -> "Verdict":
        """After its parameters were fitted anew, which may change where it has an answer."""
        observations, ids = problem.observations.with_changes(self.belief.changes), self.observations.ids
        doubted = np.zeros(observations.values.shape, dtype=bool)
        doubted[np.isin(observations.ids, ids)] = self.doubted[np.isin(ids, observations.ids)]
        return replace(self, observations=observations, doubted=doubted)

    def believing(self, **changes: Any) -> "Verdict":
        return replace(self, belief=self.belief.but(**changes))

    def concluded(self, problem: Problem, before: "Verdict") -> "Verdict":
        """With its doubts in the belief, and a notice for each measurement that is judged otherwise than `before`."""
        ids, names, notices = self.observations.ids, np.array(problem.targets.names, dtype=object), []
        latest_z = {i: z for each in self.weighings for i, z in zip(each.ids.tolist(), each.z, strict=True)}
        for place in np.flatnonzero((self.doubted != before.doubted).any(axis=1)).tolist():
            now, earlier = self.doubted[place], before.doubted[place]
            if (now & ~earlier).any():
                surprises = np.where(now & ~earlier, np.abs(latest_z[ids[place]]), 0.0)
                worst = int(np.argmax(surprises))
                message = (
                    f"The reading of {names[worst]} in measurement {ids[place]} is set aside: it is "
                    f"{surprises[worst]:.3g} standard deviations from its prediction."
                )
                outputs = problem.outputs_of(now & ~earlier)
                notices.append(
                    Notice(kind="reading_flagged", message=message, measurement_id=ids[place], outputs=outputs)
                )
            if (earlier & ~now).any():
                cleared = ", ".join(dict.fromkeys(names[earlier & ~now]))
                message = (
                    f"The reading of {cleared} in measurement {ids[place]} is used after all: it fits the later ones."
                )
                outputs = problem.outputs_of(earlier & ~now)
                notices.append(
                    Notice(kind="reading_cleared", message=message, measurement_id=ids[place], outputs=outputs)
                )
        doubted = {
            key: ids[own].tolist() for key, own in zip(problem.targets.keys, self.doubted.T, strict=True) if own.any()
        }
        return replace(self.believing(flagged=self.flagged, doubted=doubted), notices=(*notices, *self.notices))
