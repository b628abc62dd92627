"""What each point would cost to stay at, and how the least of those costs is expected to fall with one more reading."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.choosing.rule.aim import Aim
from app.optimizer.choosing.rule.reading import Reading, draws
from app.optimizer.learning.surrogate import Joint
from app.plant.layout import Array


@dataclass(frozen=True)
class Worth:
    """Of p points, the first q of which may be measured. m targets."""

    x: Array
    joint: Joint
    aim: Aim
    is_allowed: NDArray[np.bool_]  # (p,): by all that needs no learning
    unseen: Array | None = None  # (q, p): how far a reading may move each cost, beyond what the GPs say

    @cached_property
    def staying_costs(self) -> Array:
        """(p,). Few points lie exactly on their back-offs, so the way onto them is counted at the limits' prices."""
        lasting, search = self.aim.lasting, self.aim.search
        sd = lasting.sd(self.joint.sd)
        excess = (self.joint.mean + search.backoff * sd) * search.problem.limits.is_learned
        # A price holds only nearby, and there only roughly.
        reach = constants.PRICED_REACH * np.hypot(lasting.noise, constants.PRICED_SD * sd)
        priced = np.maximum(excess, -reach) + constants.MISTRUST * np.minimum(np.abs(excess), reach)
        cost = self.joint.mean[:, 0] + priced @ self.aim.prices
        return np.where(self.is_allowed & (excess <= reach).all(axis=1), cost, np.inf)

    def best_once_read(self, optimism: float) -> Array:
        """(q,): the knowledge gradient. `optimism` scales how far a reading is expected to change the means."""
        by_targets = self.aim.weights @ self.joint.slopes  # (p, m)
        reading = Reading(self.aim.search.surrogate, self.joint, np.flatnonzero(by_targets.any(axis=0)))

        least = self.staying_costs.min()
        effects = reading.shifts * by_targets[:, reading.felt]
        if self.unseen is not None:
            effects = np.dstack([effects, self.unseen])
        outcomes = effects @ (optimism * draws(effects.shape[2]))
        outcomes += (self.staying_costs - least - self._backoff_saved(reading))[:, :, None]
        return np.asarray(least + outcomes.min(axis=1).mean(axis=1))

    def _backoff_saved(self, reading: Reading) -> Array:
        """(q, p), as cost."""
        prices = self.aim.prices
        rows = np.flatnonzero(prices)
        lasting = self.aim.lasting.rows(rows)
        narrowing = lasting.sd(self.joint.sd[:, rows]) - lasting.sd(reading.sd_after(rows))
        return np.asarray(narrowing @ (prices * np.maximum(self.aim.search.backoff, 0))[rows])

    def gain_left(self, index: int, deviations: float) -> float:
        """How much less than this point the best one costs, with no back-off and with luck of so many deviations."""
        weights, mean = self.aim.weights, self.joint.mean
        expected = mean[index, 0] - mean @ weights
        hoped = expected + deviations * self.joint.doubt_against(index, weights)
        return float(hoped[np.isfinite(self.staying_costs)].max(initial=0.0))

    def taught_most(self, index: int) -> int:
        """The row whose doubt, as cost, a reading at this point would cut most."""
        sd, noise = self.joint.sd[index], self.aim.lasting.noise
        return int(np.argmax(self.aim.weights * sd * sd / np.hypot(sd, noise)))
