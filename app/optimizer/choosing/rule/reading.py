"""What one more reading may do to the predictions, for each of the points at which it could be taken."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from app.optimizer.choosing import constants
from app.optimizer.learning.surrogate import Joint, Surrogate
from app.plant.layout import Array


@dataclass(frozen=True)
class Reading:
    """At one of the first q of p points. Only the m targets in `felt` are followed."""

    surrogate: Surrogate
    joint: Joint
    felt: NDArray[np.intp]

    @cached_property
    def shifts(self) -> Array:
        """(q, p, m): how far a reading of one deviation moves each target at each point."""
        joint, noise = self.joint, self.surrogate.target_noise[self.felt, None]
        surprise = np.sqrt(joint.variance[self.felt, : joint.covariance.shape[1]] + noise * noise)
        return np.asarray(joint.covariance[self.felt] / surprise[:, :, None]).transpose(1, 2, 0)

    def sd_after(self, rows: NDArray[np.intp]) -> Array:
        """(q, p, rows). A limit's variance falls by the same share as that of the targets in it."""
        joint = self.joint
        squares = np.square(joint.slopes[:, rows][:, :, self.felt])
        removed = np.einsum("qpm,pkm->qpk", self.shifts * self.shifts, squares)
        whole = np.einsum("mp,pkm->pk", joint.variance[self.felt], squares)
        before = np.square(joint.sd[:, rows])
        learnable = before - self.surrogate.allowance.variance[rows]
        return np.sqrt(np.maximum(before - learnable * np.minimum(removed / (whole + 1e-300), 1), 0))


@cache
def draws(targets: int) -> Array:
    """(targets, draws), standard normal. Each target's are evenly spread, and each draw has its mirror image."""
    half = constants.DRAWS // 2
    sizes = ndtri(0.5 + (np.arange(half) + 0.5) / constants.DRAWS)
    rng = np.random.default_rng(0)
    drawn = np.reshape([rng.permutation(sizes) * rng.choice((-1, 1), half) for _ in range(targets)], (-1, half))
    return np.hstack([drawn, -drawn])
