"""What a move may be worth, in the objective's unit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from app.optimizer.choosing import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.search.acquisition import ROOT_TWO_PI
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


@dataclass(frozen=True)
class Worth:
    """Of a move against the best point."""

    loss: float  # expected of the move itself
    gain: float  # once measuring has taken away its back-off
    doubt: float  # the gain's standard deviation
    expected: float  # given that one reading shows whether to take the move back


def noise_as_cost(surrogate: Surrogate, prices: Array) -> float:
    """One reading's noise: the cost's own, and each active limit's at its shadow price."""
    noise = surrogate.noise
    return float(
        max(np.hypot(noise[0], np.linalg.norm(prices * noise)), constants.SMALLEST_GAIN * surrogate.steepness[0])
    )


def worth(search: Search, solution: Solution, best: Array, prices: Array, readings: float = 1) -> Worth:
    surrogate, sd = search.surrogate, solution.local.sd
    noise = surrogate.noise / np.sqrt(readings)
    removable = sd * (1 - noise / np.maximum(np.hypot(sd, noise), 1e-300))
    change, spread = surrogate.difference(solution.x, best)
    gain = float((prices * np.maximum(search.backoff, 0)) @ removable - change[0])
    doubt = float(np.linalg.norm(np.concatenate([[1.0], prices[1:]]) * spread))
    resolved = max(doubt**2 / np.hypot(doubt, noise_as_cost(surrogate, prices)), 1e-12 * surrogate.steepness[0])
    z = gain / resolved
    return Worth(float(change[0]), gain, doubt, float(gain * ndtr(z) + resolved * np.exp(-0.5 * z * z) / ROOT_TWO_PI))


def clear_gain(surrogate: Surrogate, x: Array) -> float:
    """What x gains over the start for sure enough; at most 0 if that is lost in the noise."""
    gain, doubt = surrogate.difference(surrogate.problem.origin, x)
    return float(gain[0] - constants.CLEAR_GAIN * doubt[0])
