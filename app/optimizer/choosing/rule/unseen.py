"""A slope that no reading has shown is in doubt, however sure the model and the GPs are of it.

The GPs judge the error in one direction by the errors in others, and at one place or time by those at another. That is
right on average. But a search that has gone by it never finds out when it is wrong, unless a look is worth something.
"""

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.rule.aim import Aim
from app.plant.layout import Array


def unseen_shifts(aim: Aim, center: Array, x: Array, count: int) -> Array:
    """(count, points): how far a reading of one deviation at each of the first points would move the cost at all.

    Only readings near the centre, and since the last change in the plant, count as having shown a slope.
    """
    surrogate, space = aim.search.surrogate, aim.search.problem.space
    recent = surrogate.training[surrogate.training.periods == 0]
    offsets = recent.features[:, : space.size] - center
    nearness = np.exp(-0.5 * np.vecdot(offsets, offsets) / aim.search.subproblem.radius**2)
    weights = nearness * recent.count.max(axis=1, initial=1)
    offsets = offsets - weights @ offsets / (weights.sum() + 1e-300)
    spreads, directions = np.linalg.eigh((weights * offsets.T) @ offsets)

    beforehand = constants.UNSEEN_SLOPE * surrogate.steepness[0] / np.sqrt(space.size)
    noise = max(aim.noise_as_cost, constants.SHORTEST_LOOK * beforehand)
    unexplained = 1 / (1 + np.maximum(spreads, 0) * (beforehand / noise) ** 2)
    effects = (x - center) @ directions * beforehand * unexplained**constants.SEEN_POWER
    surprise = np.sqrt(np.vecdot(effects[:count], effects[:count]) + noise * noise)
    return np.asarray(effects[:count] @ effects.T / surprise[:, None])
