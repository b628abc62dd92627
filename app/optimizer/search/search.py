"""Solves the subproblem for a given aim, keeping all the limits together within the accepted risk."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.problem.limits import Rows
from app.optimizer.problem.problem import Problem
from app.optimizer.search import constants
from app.optimizer.search.acquisition import Acquisition, improbability_of_feasibility, lower_confidence_bound
from app.optimizer.search.budget import RiskBudget
from app.optimizer.search.lasting import Lasting
from app.optimizer.search.solvers import Solver, slsqp
from app.optimizer.search.subproblem import Solution, Subproblem
from app.plant.layout import Array


@dataclass(frozen=True)
class Known:
    """The measured points, brought within the bounds and known constraints, and what the surrogate says of each."""

    points: Array
    mean: Array
    sd: Array
    feasible: NDArray[np.bool_]

    @classmethod
    def of(cls, surrogate: Surrogate, fences: KeepOut, *others: Array) -> "Known":
        """`others` are points to weigh as if they had been measured."""
        space, statement = surrogate.problem.space, surrogate.problem.statement
        points = space.allowed_near(np.vstack([*others, surrogate.training.features[:, : space.size]]))
        mean, sd = surrogate.predict(points)
        rounding = np.where(statement.known, 1e-9 * surrogate.steepness, 0.0)
        feasible = (mean <= rounding)[:, 1:].all(axis=1) & ~np.isnan(mean[:, 0]) & ~fences.covers(points)
        return cls(points, mean, sd, feasible)

    def cost_near(self, x: Array) -> float:
        return float(self.mean[np.argmin(np.linalg.norm(self.points - x, axis=1)), 0])


@dataclass(frozen=True)
class Tools:
    """What a tuning may replace in the way of searching."""

    solver: Solver = slsqp
    acquisition: Callable[["Search"], Acquisition] | None = None


class Search:
    """Looks inside one ball, with `sharing` limits taken to share the risk. Its methods return new searches."""

    def __init__(
        self,
        budget: RiskBudget,
        known: Known,
        keep_out: KeepOut,
        center: Array,
        radius: float,
        sharing: float,
        rng: np.random.Generator,
        tools: Tools,
    ) -> None:
        self.surrogate, self.budget, self.known, self._rng = budget.surrogate, budget, known, rng
        self.problem = problem = self.surrogate.problem
        self._tools = tools
        self.anchor = toward(problem, center)
        """The middle of the ball."""
        self.is_at_center = self.anchor is center
        self.subproblem = Subproblem(self.surrogate, self.anchor, radius, keep_out, tools.solver)
        self.sharing, self.backoff = sharing, budget.backoff(sharing)
        self.kept = np.ones(len(self.backoff), dtype=bool)
        """The rows that do not give way."""

    def shared_among(self, sharing: float) -> "Search":
        search = copy.copy(self)
        search.sharing, search.backoff = sharing, self.budget.backoff(sharing) * self.kept
        return search

    def within(self, radius: float) -> "Search":
        search = copy.copy(self)
        search.subproblem = Subproblem(
            self.surrogate, self.anchor, radius, self.subproblem.keep_out, self._tools.solver
        )
        return search

    def staying(self, radius: float, lasting: Lasting) -> "Search":
        """For a point to stay at: it may take several moves to get there, and readings will narrow its back-offs."""
        search, keep_out = copy.copy(self), self.subproblem.keep_out
        search.subproblem = Subproblem(
            self.surrogate, self.anchor, radius, keep_out, in_one_move=False, lasting=lasting
        )
        return search

    def giving_way(self, rows: Rows, misses: Array | None = None) -> "Search":
        """With these limits free to be missed by so much, or by any amount."""
        offsets = -constants.IGNORED * self.subproblem.scale if misses is None else -misses
        return self._with_offsets(self.kept & ~rows, np.where(rows, offsets, self.subproblem.offset))

    def keeping(self, rows: Rows) -> "Search":
        return self._with_offsets(self.kept | rows, np.where(rows, 0.0, self.subproblem.offset))

    def _with_offsets(self, kept: Rows, offsets: Array) -> "Search":
        search = copy.copy(self)
        search.kept, search.subproblem = kept, copy.copy(self.subproblem)
        search.subproblem.offset = offsets
        return search.shared_among(self.sharing)

    def cost(self, weight: float = 0.0) -> Acquisition:
        level = self.known.mean[-1, 0] if np.isfinite(self.known.mean[-1, 0]) else 0.0
        return lower_confidence_bound(weight, level, self.subproblem.scale[0], len(self.backoff))

    def plain_acquisition(self) -> Acquisition:
        """The one that the tuning names."""
        tuning = self.problem.tuning
        if self._tools.acquisition is not None:
            return self._tools.acquisition(self)
        return self.cost(tuning.lcb_weight if tuning.acquisition == "lcb" else 0.0)

    def solve(self, acquisition: Acquisition, *starts: Array) -> Solution:
        return self.subproblem.solve(acquisition, self.backoff, starts)

    def solve_globally(self, acquisition: Acquisition, *, thorough: bool = False) -> Solution:
        """Unless `thorough`, a further start is tried only where a random point already beats the first answer."""
        tuning, subproblem = self.problem.tuning, self.subproblem
        if tuning.solver == "ipopt":
            return self.solve(acquisition, self.anchor, *subproblem.random_points(tuning.starts - 1, self._rng))
        first = self.solve(acquisition, self.anchor)
        if tuning.starts == 1:
            return first
        beat = first.value if first.feasible and not thorough else np.inf
        starts = subproblem.promising_points(acquisition, self.backoff, tuning.starts - 1, self._rng, beat)
        if not len(starts):
            return first
        return min(first, self.solve(acquisition, *starts), key=lambda found: (not found.feasible, found.value))

    def within_risk(self, acquisition: Acquisition, solution: Solution) -> tuple["Search", Solution, float]:
        """Widen every back-off until the chances of breaking each limit add up to no more than the risk.

        Gives the search that did it, its solution, and the sharing to begin with next time.
        """
        search, sharing = self, self.sharing
        for _ in range(6):
            if not solution.feasible or not self.budget.is_shared:
                break
            spent = float(self.budget.spent(solution.local.mean, solution.local.sd, self.kept))
            needed = search.sharing * spent
            sharing = max(1.0, needed * constants.SHARING_HEADROOM if needed > 1.005 else 1.0)
            if spent <= 1.005:
                break
            search = search.shared_among(sharing)
            solution = search.solve(acquisition, solution.x)
            solution = solution if solution.feasible else search.solve(acquisition, self.anchor)
        return search, solution, sharing

    def excess(self, rows: Rows) -> Acquisition:
        """By how much these limits are expected to be missed, each against its own scale."""
        by_chance, spread = improbability_of_feasibility(rows), constants.SOFT_EXCESS * self.subproblem.scale

        def acquire(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
            value, by_mean, by_sd = by_chance(mean, 0 * sd + spread)
            return value, by_mean, 0 * by_sd

        return acquire

    def safest(self, rows: Rows) -> Solution:
        """The point most likely to meet these limits."""
        ball = self.subproblem
        hopeful = Subproblem(self.surrogate.for_recovery(), self.anchor, ball.radius, ball.keep_out, self._tools.solver)
        hopeful.offset = ball.offset

        def minimize(acquisition: Acquisition) -> Solution:
            starts = hopeful.promising_points(acquisition, self.backoff, 2, self._rng)
            return hopeful.solve(acquisition, self.backoff, [self.anchor, *starts], limits=False)

        likeliest = minimize(improbability_of_feasibility(rows))
        # Where there is next to no chance, the likeliest point is merely the least known one.
        return likeliest if np.sinh(likeliest.value) < -np.log(constants.HOPELESS) else minimize(self.excess(rows))

    def prices(self, solution: Solution) -> Array:
        return self.subproblem.prices(solution, self.backoff)[1]


def toward(problem: Problem, center: Array) -> Array:
    """The centre if max_move allows it; else the furthest point on the straight way there."""
    position, lower, upper = problem.position, problem.space.lower, problem.space.upper
    if ((center >= lower - 1e-9) & (center <= upper + 1e-9)).all():
        return center
    start = np.clip(position, lower, upper)
    way, allowed = center - start, np.clip(center, lower, upper) - start
    return start + way * np.min(allowed[way != 0] / way[way != 0])


def best_anywhere_near(budget: RiskBudget, keep_out: KeepOut, center: Array, radius: float) -> Solution:
    """The least cost within each limit's back-off, however many moves away."""
    space = budget.surrogate.problem.space
    center = space.allowed_near(center[None])[0]
    ball = Subproblem(budget.surrogate, center, radius, keep_out, in_one_move=False)
    backoff, level = budget.backoff(1.0), float(np.nan_to_num(ball.local(center).mean[0]))
    return ball.solve(lower_confidence_bound(0.0, level, ball.scale[0], len(backoff)), backoff, [center])
