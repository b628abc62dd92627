"""What a policy is given to decide on."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.believing.verdict import Verdict
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Point
from app.optimizer.search.risk import RiskBudget
from app.optimizer.search.search import Known


@dataclass(frozen=True)
class Context:
    problem: Problem
    surrogate: Surrogate
    budget: RiskBudget
    known: Known
    keep_out: KeepOut
    verdict: Verdict
    is_new_definition: bool
    move_number: int
    last_seen: int  # the highest measurement id that the last step knew
    last_setpoint: Point | None
    open_setpoint_id: int | None
    rng: np.random.Generator
