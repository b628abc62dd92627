"""The moves that are on offer, and which of them the risk, `max_move` and `max_loss` allow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.rule import candidates
from app.optimizer.choosing.rule.aim import Aim
from app.optimizer.choosing.rule.sight import is_in_sight
from app.optimizer.choosing.rule.unseen import unseen_shifts
from app.optimizer.choosing.rule.worth import Worth
from app.optimizer.learning.surrogate import Joint
from app.optimizer.search.constants import TOLERANCE
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array

STAY, CENTER, START = 0, 1, -1
"""Among the points that are weighed: the setpoint that stands, the best measured point, and where the plant started."""


def is_allowed(context: Context, search: Search, points: Array, joint: Joint) -> NDArray[np.bool_]:
    """By all that needs no learning: the model, the known constraints, the grid, and the places to keep out of."""
    ball, problem = search.subproblem, context.problem
    is_missed = (joint.mean + ball.offset > TOLERANCE * ball.scale) & problem.statement.known
    is_barred = is_missed[:, 1:].any(axis=1) | context.keep_out.covers(points)
    return np.asarray(joint.is_solved & ~is_barred & problem.space.is_on_the_grid(points))


@dataclass(frozen=True)
class Options:
    """Arrays have one entry an option."""

    search: Search
    x: Array
    worth: Worth
    is_in_sight: NDArray[np.bool_]
    standing: Array | None  # the setpoint, if it may be served again

    @classmethod
    def around(
        cls, context: Context, search: Search, safe: Solution, aim: Aim, center: Array, standing: Array | None
    ) -> "Options":
        problem = context.problem
        steps = candidates.steps_along_lines(aim, search.subproblem.radius, context.rng)
        here = problem.position if standing is None else problem.space.reached_by(standing)
        x = np.vstack([here, center, candidates.moves(search, safe, aim, steps)])
        points = np.vstack([x, candidates.destinations(aim, steps), problem.origin])
        joint = context.surrogate.joint(points, len(x))
        allowed = is_allowed(context, search, points, joint)
        allowed[START] = False  # it is there only to be compared with
        return cls(search, x, Worth(points, joint, aim, allowed), is_in_sight(context, x), standing)

    def doubting_unseen_slopes(self) -> "Options":
        worth = self.worth
        return replace(
            self, worth=replace(worth, unseen=unseen_shifts(worth.aim, self.x[CENTER], worth.x, len(self.x)))
        )

    @property
    def cost(self) -> Array:
        return self.worth.joint.mean[: len(self.x), 0]

    @cached_property
    def spent(self) -> Array:
        """The share of the accepted risk that each takes."""
        budget = self.search.budget
        return budget.spent(*self._rows) * budget.is_shared

    @cached_property
    def is_safe(self) -> NDArray[np.bool_]:
        """Within max_move, sight of the readings, each limit's own back-off, and the risk that the limits share."""
        (mean, sd), ball = self._rows, self.search.subproblem
        is_in_reach = ((self.x >= ball.box[0] - 1e-9) & (self.x <= ball.box[1] + 1e-9)).all(axis=1)
        is_in_reach &= self.is_in_sight
        is_in_reach[STAY] = self.standing is not None
        is_kept = (mean + self.search.budget.backoff(1.0) * sd <= TOLERANCE * ball.scale)[:, 1:].all(axis=1)
        return is_in_reach & is_kept & (self.spent <= constants.RISK_TOLERANCE) & self.worth.is_allowed[: len(self.x)]

    @cached_property
    def is_open(self) -> NDArray[np.bool_]:
        """Safe, and within `max_loss`. Keeping to the limits comes first, so the safe one that loses least is open."""
        excess, doubt = self.worth.joint.mean[:, 0] - self.cost[CENTER], self.worth.joint.doubt_of_cost_against(CENTER)
        loss = (excess + self.search.budget.bad_luck * doubt)[: len(self.x)]
        gained = (excess - doubt)[START] * self.worth.joint.is_solved[START]
        allowed = self.search.problem.tuning.max_loss or self._usual_max_loss(gained)
        return self.is_safe & (loss <= np.maximum(allowed, loss[self.is_safe].min()))

    def _usual_max_loss(self, gained: float) -> float:
        """It follows the noise, and the greater of the gain since the start and the gain that is hoped for."""
        gain = max(gained, self.worth.gain_left(CENTER, constants.HOPED))
        return float(max(constants.LOSS_IN_NOISE * self.worth.aim.noise_as_cost, constants.LOSS_OF_GAIN * gain))

    @property
    def _rows(self) -> tuple[Array, Array]:
        return self.worth.joint.mean[: len(self.x)], self.worth.joint.sd[: len(self.x)]
