"""Solves the subproblem for a given aim, keeping all the limits together within the accepted risk."""

import numpy as np

from app.optimizer.acquisition import (
    Acquisition,
    expected_improvement,
    improbability_of_feasibility,
    lower_confidence_bound,
    with_learning_bonus,
)
from app.optimizer.memory import Memory
from app.optimizer.moves import Move, Purpose
from app.optimizer.records import Status
from app.optimizer.risk import RiskBudget
from app.optimizer.subproblem import Solution, Subproblem
from app.optimizer.surrogate import Surrogate
from app.optimizer.trust_region import TrustRegion
from app.plant.layout import Array

HOPELESS = 0.02
SHARING_HEADROOM = 1.1
"""Saves solving again when the limits' shares of the risk shift a little."""


class Search:
    def __init__(
        self, surrogate: Surrogate, budget: RiskBudget, region: TrustRegion, memory: Memory, rng: np.random.Generator
    ) -> None:
        self.surrogate, self.budget, self.region, self.memory, self._rng = surrogate, budget, region, memory, rng
        self.problem = problem = surrogate.problem
        self.anchor = _toward(problem.position, region.center, problem.space.lower, problem.space.upper)
        """The middle of the ball."""
        self.is_at_center = self.anchor is region.center
        self.subproblem = Subproblem(surrogate, self.anchor, region.radius)
        self.share_risk_among(memory.sharing)

    def share_risk_among(self, sharing: float) -> None:
        self.sharing, self.backoff = sharing, self.budget.backoff(sharing)

    def cost(self, weight: float = 0.0) -> Acquisition:
        level = self.region.mean[-1, 0] if np.isfinite(self.region.mean[-1, 0]) else 0.0
        return lower_confidence_bound(weight, level, self.subproblem.scale[0], len(self.backoff))

    def curious(self, weight: float, curiosity: float, prices: Array, readings: float = 1) -> Acquisition:
        """Credited with `curiosity` times the back-off that this many readings at the move would remove."""
        credit = curiosity * prices * np.maximum(self.backoff, 0) / self.subproblem.scale[0]
        return with_learning_bonus(self.cost(weight), credit, self.surrogate.noise / np.sqrt(readings))

    def improvement(self) -> Acquisition:
        costs, feasible = self.region.mean[:, 0], self.region.feasible
        if self.problem.tuning.incumbent == "best_reading":
            readings = self.surrogate.training.values
            costs, feasible = readings[:, 0], (readings[:, 1:] > 0).sum(axis=1) == 0
        feasible = feasible & ~np.isnan(costs)
        incumbent = costs[feasible].min() if feasible.any() else np.nanmax(costs)
        return expected_improvement(float(incumbent), float(self.subproblem.scale[0]))

    def solve(self, acquisition: Acquisition, *starts: Array) -> Solution:
        return self.subproblem.solve(acquisition, self.backoff, starts)

    def solve_globally(self, acquisition: Acquisition, *, thorough: bool = False) -> Solution:
        """Unless `thorough`, a further start is tried only where a random point already beats the first answer."""
        tuning, subproblem = self.problem.tuning, self.subproblem
        if tuning.solver == "ipopt":
            return self.solve(acquisition, self.anchor, *subproblem.random_points(tuning.starts - 1, self._rng))
        first = self.solve(acquisition, self.anchor)
        # While nothing is being gained, a thorough look is about to come anyway.
        is_quiet = self.memory.moves_since_progress > 0 and first.feasible and not thorough
        if tuning.starts == 1 or is_quiet:
            return first
        beat = first.value if first.feasible and not thorough else np.inf
        starts = subproblem.promising_points(acquisition, self.backoff, tuning.starts - 1, self._rng, beat)
        if not len(starts):
            return first
        return min(first, self.solve(acquisition, *starts), key=lambda found: (not found.feasible, found.value))

    def within_risk(self, acquisition: Acquisition, solution: Solution) -> Solution:
        """Widen every back-off until the chances of breaking each limit add up to no more than the risk."""
        for _ in range(6):
            if not solution.feasible or not self.budget.is_shared:
                return solution
            spent = float(self.budget.spent(solution.local.mean, solution.local.sd))
            needed = self.sharing * spent
            self.memory.sharing = max(1.0, needed * SHARING_HEADROOM if needed > 1.005 else 1.0)
            if spent <= 1.005:
                return solution
            self.share_risk_among(self.memory.sharing)
            solution = self.solve(acquisition, solution.x)
            solution = solution if solution.feasible else self.solve(acquisition, self.anchor)
        return solution

    def safest(self, caution: Array | float = 0.0) -> Solution:
        """The point most likely to meet every limit, with `caution` added to the rows."""
        doubt = improbability_of_feasibility(self.problem.is_learned_limit)

        def by_chance(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
            return doubt(mean + caution, sd)

        def by_excess(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
            value, by_mean, by_sd = doubt(mean + caution, 0 * sd + 0.05 * self.subproblem.scale)
            return value, by_mean, 0 * by_sd

        def minimize(acquisition: Acquisition) -> Solution:
            starts = self.subproblem.promising_points(acquisition, self.backoff, 2, self._rng)
            return self.subproblem.solve(acquisition, self.backoff, [self.anchor, *starts], limits=False)

        likeliest = minimize(by_chance)
        # Where there is next to no chance, the likeliest point is merely the least known one.
        return likeliest if np.sinh(likeliest.value) < -np.log(HOPELESS) else minimize(by_excess)

    def prices(self, solution: Solution) -> Array:
        return self.subproblem.prices(solution, self.backoff)[1]

    def move(self, solution: Solution, status: Status, purpose: Purpose) -> Move:
        return Move(solution.x, status, purpose, self.subproblem, solution, self.backoff)


def _toward(position: Array, center: Array, lower: Array, upper: Array) -> Array:
    """The centre if max_move allows it; else the furthest point on the straight way there."""
    if ((center >= lower - 1e-9) & (center <= upper + 1e-9)).all():
        return center
    start = np.clip(position, lower, upper)
    way, allowed = center - start, np.clip(center, lower, upper) - start
    return start + way * np.min(allowed[way != 0] / way[way != 0])
