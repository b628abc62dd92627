"""The best point to stay at, as far as is known today, and what its limits cost."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.region import automatic_radius
from app.optimizer.search.lasting import Lasting
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


@dataclass(frozen=True)
class Aim:
    """It may lie several moves away. Its back-offs are those that staying there would leave."""

    search: Search
    solution: Solution
    lasting: Lasting
    multipliers: Array  # (rows,)

    @classmethod
    def near(cls, search: Search, start: Array, center: Array) -> "Aim":
        problem = search.problem
        lasting = Lasting.of(search.surrogate, center, problem.tuning.horizon)
        radius = max(search.subproblem.radius, automatic_radius(problem, constants.FIRST_RADIUS))
        wide = search.staying(constants.OUTLOOK * radius, lasting)
        solution = wide.solve(wide.cost(), start)
        return cls(wide, solution, lasting, wide.prices(solution))

    @property
    def prices(self) -> Array:
        """Of the limits that are learned. Every point that is weighed meets the others."""
        return self.multipliers * self.search.problem.limits.is_learned

    @property
    def weights(self) -> Array:
        """What one unit of each row counts for, as cost."""
        return np.concatenate([[1.0], self.prices[1:]])

    @property
    def noise_as_cost(self) -> float:
        """One reading's noise: the cost's own, and each limit's at its price."""
        surrogate = self.search.surrogate
        noise = np.linalg.norm(self.weights * surrogate.noise)
        return float(max(noise, constants.SMALLEST_GAIN * surrogate.steepness[0]))
