"""What a policy is given to decide on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.optimizer.learning.allowances import with_allowances
from app.optimizer.learning.believing.fences import fences_around_violations
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.problem.limits import Rows
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Finding
from app.optimizer.search.budget import RiskBudget
from app.optimizer.search.search import Known, Search, Tools
from app.optimizer.watching.vouching import Question
from app.plant.fields import Value
from app.plant.layout import Array
from app.plant.switching.units import Flags


@dataclass(frozen=True)
class Context:
    problem: Problem
    surrogate: Surrogate
    budget: RiskBudget
    known: Known
    fences: KeepOut  # around violations that were not foreseen
    verdict: Verdict
    blind: Finding | None  # why an output that matters is not known
    question: Question | None  # about an instrument that was vouched for
    move_number: int
    last_seen: int  # the highest measurement id that the last step knew
    last_setpoint: Mapping[str, Value] | None
    open_setpoint_id: int | None
    test_point: Mapping[str, Value] | None
    rng: np.random.Generator
    tools: Tools

    @cached_property
    def keep_out(self) -> KeepOut:
        return self.problem.rejected + self.fences

    @property
    def can_predict(self) -> bool:
        lacks_a_reading = self.problem.targets.lack_a_reading(self.surrogate.training.values)
        return not lacks_a_reading and not np.isnan(self.known.mean[:, 0]).all()

    @property
    def bad_news(self) -> Rows:
        """The limits that a reading which awaits its check would bring nearer."""
        allowance = self.surrogate.allowance
        shift = allowance.shift - allowance.lead - allowance.room
        return np.asarray(self.verdict.pending.any() & (shift > self.surrogate.noise))

    @property
    def has_bad_news(self) -> bool:
        return bool(self.bad_news.any())

    def is_safe(self, mean: Array, sd: Array) -> Flags:
        """For each prediction, whether it exists and is within the risk."""
        return np.asarray((self.budget.spent(mean, sd) <= 1) & ~np.isnan(mean[:, 0]))

    def between_moves(self) -> "Context":
        """For a setpoint that stands. It may use up the room that it was given."""
        surrogate = self.surrogate.allowing(self.surrogate.allowance.without_room())
        return replace(self, surrogate=surrogate, budget=RiskBudget(surrogate))

    def with_lineup(self, running: Flags) -> "Context":
        surrogate = with_allowances(self.surrogate.with_lineup(running), self.verdict)
        problem, fences = surrogate.problem, fences_around_violations(surrogate.problem, self.verdict)
        budget, known = RiskBudget(surrogate), Known.of(surrogate, fences)
        return replace(self, problem=problem, surrogate=surrogate, budget=budget, known=known, fences=fences)

    def search(self, center: Array, radius: float, sharing: float) -> Search:
        return Search(self.budget, self.known, self.keep_out, center, radius, sharing, self.rng, self.tools)
