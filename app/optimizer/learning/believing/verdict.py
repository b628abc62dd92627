"""What the believing stage hands on. Each finding gives a new verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.optimizer.learning.believing.belief import Belief
from app.optimizer.learning.believing.surprise import Errors
from app.optimizer.problem.observations import Observations
from app.optimizer.records import Notice
from app.plant.layout import Array


@dataclass(frozen=True)
class Verdict:
    belief: Belief
    observations: Observations  # the flagged ones too
    names: list[str]  # of the targets
    hint: Array | None  # hyperparameters from which to start a fit
    notices: tuple[Notice, ...] = ()
    changed: bool = False
    caution: Array | None = None  # how much worse each row is if a suspect that shows a violation is true

    def trusted(self, also_without: Sequence[int] = ()) -> Observations:
        trusted = self.observations.without([*self.belief.flagged, *also_without])
        return trusted if len(trusted) else self.observations

    def only(self, ids: Sequence[int]) -> Observations:
        return self.observations[np.isin(self.observations.ids, ids)]

    def believing(self, **changes: Any) -> "Verdict":
        return replace(self, belief=self.belief.but(**changes))

    def telling(self, notice: Notice) -> "Verdict":
        return replace(self, notices=(*self.notices, notice))

    def flagging(self, measurement_id: int, errors: Errors, index: int) -> "Verdict":
        """`index` is the measurement's place in `errors`."""
        surprises = np.abs(errors.z[index]) * errors.outlandish[index]
        worst = int(np.argmax(surprises))
        message = (
            f"Measurement {measurement_id} is set aside: {self.names[worst]} is "
            f"{surprises[worst]:.3g} standard deviations from its prediction."
        )
        notice = Notice(kind="reading_flagged", message=message, measurement_id=measurement_id)
        return self.believing(flagged=[*self.belief.flagged, measurement_id]).telling(notice)

    def clearing(self, measurement_id: int, why: str) -> "Verdict":
        flagged = [i for i in self.belief.flagged if i != measurement_id]
        suspect = None if self.belief.suspect == measurement_id else self.belief.suspect
        message = f"Measurement {measurement_id} is used after all: {why}."
        notice = Notice(kind="reading_cleared", message=message, measurement_id=measurement_id)
        return self.believing(flagged=flagged, suspect=suspect).telling(notice)
