"""What each point would cost to stay at, and how the least of those costs is expected to fall with one more reading."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from app.optimizer.choosing import constants
from app.optimizer.choosing.rule.aim import Aim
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
        joint, noise = self.joint, self.aim.search.surrogate.target_noise
        by_targets = self.aim.weights @ joint.slopes  # (p, m)
        felt = np.flatnonzero(by_targets.any(axis=0))
        surprise = np.sqrt(joint.variance[felt, : joint.covariance.shape[1]] + np.square(noise[felt, None]))
        # (q, p, m): how far a reading of one deviation moves each target at each point.
        shifts = (joint.covariance[felt] / surprise[:, :, None]).transpose(1, 2, 0)

        least = self.staying_costs.min()
        effects = shifts * by_targets[:, felt]
        if self.unseen is not None:
            effects = np.dstack([effects, self.unseen])
        outcomes = effects @ (optimism * _draws(effects.shape[2]))
        outcomes += (self.staying_costs - least - self._backoff_saved(shifts, felt))[:, :, None]
        return np.asarray(least + outcomes.min(axis=1).mean(axis=1))

    def _backoff_saved(self, shifts: Array, felt: NDArray[np.intp]) -> Array:
        """(q, p), as cost. A limit's variance falls by the same share as that of the targets in it."""
        joint, search, prices = self.joint, self.aim.search, self.aim.prices
        rows = np.flatnonzero(prices)
        squares = np.square(joint.slopes[:, rows][:, :, felt])
        removed = np.einsum("qpm,pkm->qpk", shifts * shifts, squares)
        whole = np.einsum("mp,pkm->pk", joint.variance[felt], squares)
        before = np.square(joint.sd[:, rows])
        learnable = before - search.surrogate.allowance.variance[rows]
        after = np.maximum(before - learnable * np.minimum(removed / (whole + 1e-300), 1), 0)
        lasting = self.aim.lasting.rows(rows)
        narrowing = lasting.sd(np.sqrt(before)) - lasting.sd(np.sqrt(after))
        return np.asarray(narrowing @ (prices * np.maximum(search.backoff, 0))[rows])

    def doubt_against(self, index: int, weights: Array) -> Array:
        """(p,): the deviation of the rows at each point, so weighted, less the cost at one of the first q."""
        joint = self.joint
        there, here = weights @ joint.slopes, joint.slopes[index, 0]
        apart = np.vecdot(there * there, joint.variance.T) + (here * here) @ joint.variance[:, index]
        shared = np.vecdot(there * here, joint.covariance[:, index].T)
        return np.sqrt(np.maximum(apart - 2 * shared, 0))

    def gain_left(self, index: int, deviations: float) -> float:
        """How much less than this point the best one costs, with no back-off and with luck of so many deviations."""
        weights, mean = self.aim.weights, self.joint.mean
        expected = mean[index, 0] - mean @ weights
        hoped = expected + deviations * self.doubt_against(index, weights)
        return float(hoped[np.isfinite(self.staying_costs)].max(initial=0.0))

    def taught_most(self, index: int) -> int:
        """The row whose doubt, as cost, a reading at this point would cut most."""
        sd, noise = self.joint.sd[index], self.aim.lasting.noise
        return int(np.argmax(self.aim.weights * sd * sd / np.hypot(sd, noise)))


@cache
def _draws(targets: int) -> Array:
    """(targets, draws), standard normal. Each target's are evenly spread, and each draw has its mirror image."""
    half = constants.DRAWS // 2
    sizes = ndtri(0.5 + (np.arange(half) + 0.5) / constants.DRAWS)
    rng = np.random.default_rng(0)
    draws = np.reshape([rng.permutation(sizes) * rng.choice((-1, 1), half) for _ in range(targets)], (-1, half))
    return np.hstack([draws, -draws])
