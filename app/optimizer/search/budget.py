"""From an accepted risk to a back-off in standard deviations, and back."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from app.optimizer.learning.surrogate import GAUSSIAN, Surrogate
from app.optimizer.problem.limits import Rows
from app.plant.layout import Array


class RiskBudget:
    """Arrays have one entry a row. The cost's entry, and a known constraint's, have no effect.

    The GPs' own amplitudes are estimates, so errors follow Student's t, with more weight in the tails while data is
    scarce. The limits that a setpoint comes near share one risk between them.
    """

    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate, problem = surrogate, surrogate.problem
        tuning, self._limits = problem.tuning, problem.limits
        self.unrelaxable, self.risk = problem.limits.is_unrelaxable, problem.limits.risk
        self._fixed = tuning.constraint_backoff
        self.freedom = surrogate.freedom if tuning.fit == "priors" else np.full(len(self.risk), GAUSSIAN)

    @cached_property
    def bad_luck(self) -> float:
        """Deviations of the cost that are exceeded only as often as the accepted risk."""
        return float(-stdtrit(self.freedom[0], self.surrogate.problem.tuning.risk))

    @property
    def is_shared(self) -> bool:
        return self._fixed is None

    def backoff(self, sharing: float) -> Array:
        backoff = -stdtrit(self.freedom, self.risk / np.where(self.unrelaxable, sharing, 1.0))
        return backoff if self._fixed is None else np.where(self._limits.has_own_risk, backoff, self._fixed)

    def violation_probability(self, mean: Array, sd: Array) -> Array:
        return np.where(sd == 0, mean > 0, stdtr(self.freedom, mean / np.where(sd == 0, 1.0, sd)))

    def loss_at_risk(self, x: Array, best: Array) -> float:
        """What x gives up against `best` with bad luck."""
        change, spread = self.surrogate.difference(x, best)
        return float(change[0] + self.bad_luck * spread[0])

    def spent(self, mean: Array, sd: Array, rows: Rows | bool = True) -> Array:
        """The share of the accepted risk that each point takes; at most 1 is safe. Infinite with no prediction."""
        return np.where(np.isnan(mean[..., 0]), np.inf, self._limits.spent(self.violation_probability(mean, sd), rows))

    def may_probe(self, mean: Array) -> NDArray[np.bool_]:
        """Before anything is known no move is within the risk. A probe must still not be expected to do harm."""
        surrogate = self.surrogate
        here = np.fmax(surrogate.predict(surrogate.problem.position[None])[0], 0)
        harm = surrogate.noise + surrogate.problem.tuning.probe_size * surrogate.steepness * (here > 0)
        breaks = (mean > here + harm) & self._limits.is_learned & self.unrelaxable & self.is_shared
        return np.asarray(~np.isnan(mean[..., 0]) & ~breaks.any(axis=-1))
