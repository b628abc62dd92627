"""Chooses the move inside the trust region, and decides when no move is worth making."""

import numpy as np
from scipy.special import ndtr

from app.optimizer.acquisition import (
    ROOT_TWO_PI,
    Acquisition,
    expected_improvement,
    improbability_of_feasibility,
    lower_confidence_bound,
    with_learning_bonus,
)
from app.optimizer.knobs import K
from app.optimizer.memory import Memory
from app.optimizer.moves import Move, Purpose
from app.optimizer.records import Status
from app.optimizer.risk import RiskBudget
from app.optimizer.subproblem import Solution, Subproblem, keep_out_radius
from app.optimizer.surrogate import Surrogate
from app.optimizer.trust_region import TrustRegion
from app.plant.layout import Array

SETTLING_MARGIN = 3.0
"""A point to stay at takes this much less risk than is accepted, so that noise alone does not dislodge it."""
DRIFTED = 4.0


class Search:
    def __init__(
        self, surrogate: Surrogate, budget: RiskBudget, region: TrustRegion, memory: Memory, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._budget, self._region, self._memory, self._rng = surrogate, budget, region, memory, rng
        self._problem = problem = surrogate.problem
        self._tuning = problem.tuning
        self._anchor = _toward(problem.position, region.center, problem.space.lower, problem.space.upper)
        self._subproblem = Subproblem(surrogate, self._anchor, region.radius)
        self._backoff = budget.backoff(memory.sharing)
        self._sharing = memory.sharing

    def retreat(self, caution: Array) -> Move:
        """The best point that would still be safe if a suspect reading were true."""
        self._subproblem.offset += caution
        solution = self._within_risk(self._cost(0.0), [self._problem.position, self._anchor])
        if not solution.feasible:
            solution = self._safest(caution)
        return self._move(solution, "holding", Purpose.RETREAT)

    def choose(self) -> Move:
        if (stay := self._stay_settled()) is not None:
            return stay
        acquisition = self._acquisition()
        solution = self._solve(acquisition, self._starts(acquisition))
        if not solution.feasible:
            return self._without_a_safe_step()
        status: Status = "optimizing" if self._region.feasible.any() else "recovering"
        if self._tuning.acceptance == "ratio":
            return self._move(self._within_risk(acquisition, [solution.x], solution), status, Purpose.IMPROVE)
        prices = self._subproblem.prices(solution, self._backoff)[1]
        if self._tuning.acquisition == "lcb" and (prices * self._problem.is_learned_limit).any():
            self._share_risk(solution)
            acquisition = self._curious(self._tuning.lcb_weight, K.kappa, prices)
            solution = self._within_risk(acquisition, [solution.x], fallback=solution)
        else:
            solution = self._within_risk(acquisition, [solution.x], solution)
        if not solution.feasible:
            return self._without_a_safe_step()
        if status == "recovering":
            return self._move(solution, status, Purpose.RECOVER)
        return self._improve_or_settle(solution, prices)

    def _improve_or_settle(self, solution: Solution, prices: Array) -> Move:
        memory, region, space = self._memory, self._region, self._problem.space
        safe = region.feasible & (self._budget.spent(region.mean, region.sd) <= K.inc_risk)
        if not safe.any():
            return self._move(solution, "optimizing", Purpose.IMPROVE)
        best = int(np.flatnonzero(safe)[np.argmin(region.mean[safe, 0])])
        noise = self._noise_in_cost(prices)
        gain = region.mean[best, 0] - solution.local.mean[0]
        memory.moves_since_progress = 0 if gain > noise else memory.moves_since_progress + 1
        if not np.array_equal(self._anchor, region.center) and gain <= 0:
            return Move(self._anchor, "optimizing", Purpose.RETURN)
        at_reach = ((solution.x >= space.upper - 1e-6) & (space.upper < 1)) | (
            (solution.x <= space.lower + 1e-6) & (space.lower > 0)
        )
        cut_short = (solution.on_edge or at_reach.any()) and gain > 0
        # The bar rises while nothing is gained, so that exploring always comes to an end.
        bar = K.settle * noise * (1 + max(memory.moves_since_progress - K.quiet, 0) / K.patience)
        if cut_short or memory.moves_since_progress < K.quiet or self._worth(solution, best, prices) > bar:
            return self._move(solution, "optimizing", Purpose.IMPROVE)
        if self._tuning.acquisition != "none":
            daring = self._curious(K.bold_w, K.bold_kappa, prices)
            bold = self._within_risk(daring, self._starts(daring))
            if bold.feasible and self._worth(bold, best, prices) > bar:
                return self._move(bold, "optimizing", Purpose.IMPROVE)
        self._backoff = self._budget.backoff(self._sharing * SETTLING_MARGIN)
        final = self._solve(self._cost(0.0), [solution.x, region.points[best]])
        if not final.feasible:
            self._backoff, final = self._budget.backoff(self._sharing), solution
        memory.settled_values = memory.settled_values or final.local.mean.tolist()
        return self._move(final, "optimizing", Purpose.SETTLE)

    def _stay_settled(self) -> Move | None:
        memory, space = self._memory, self._problem.space
        inputs = None if memory.settled_at is None else space.inputs_of(memory.settled_at, None)
        memory.settled_at = None
        if inputs is None or not np.array_equal(space.admissible(inputs), inputs):
            return None
        x = space.scale(inputs)
        if any(np.linalg.norm(x - r) < keep_out_radius(r, self._problem.position) for r in self._problem.rejected):
            return None
        local = self._surrogate.linearize(x)
        drift = np.abs(local.mean - (memory.settled_values or local.mean))[self._problem.learned]
        if not (drift <= DRIFTED * np.hypot(self._surrogate.noise, local.sd)[self._problem.learned]).all():
            memory.settled_values, memory.moves_since_progress = None, 0
            return None
        limits = self._problem.is_learned_limit > 0
        too_close = (local.mean + self._budget.backoff(1.0) * local.sd)[limits] > 0
        if too_close.any() or (self._budget.is_shared and self._budget.spent(local.mean, local.sd) > 1):
            return None
        self._backoff = self._budget.backoff(self._sharing * SETTLING_MARGIN)
        better = self._solve(self._cost(0.0), [x, self._anchor])
        prices = self._subproblem.prices(better, self._backoff)[1]
        if better.feasible and local.mean[0] - better.local.mean[0] > K.wake * self._noise_in_cost(prices):
            return None
        return Move(x, "converged", Purpose.STAY, self._subproblem, better, self._backoff, inputs)

    def _without_a_safe_step(self) -> Move:
        region = self._region
        if not region.feasible.any():
            return self._move(self._safest(), "recovering", Purpose.RECOVER)
        if not np.array_equal(self._anchor, region.center):
            return Move(self._anchor, "optimizing", Purpose.RETURN)
        if self._tuning.acceptance == "ratio":
            region.resize(self._tuning.gamma_red if self._tuning.shrink_on_infeasible else 1.0)
            return Move(region.center, "holding", Purpose.NO_FEASIBLE_STEP)
        return self._move(self._safest(), "optimizing", Purpose.LEAST_RISK)

    def _safest(self, caution: Array | float = 0.0) -> Solution:
        doubt = improbability_of_feasibility(self._problem.is_learned_limit)

        def acquisition(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
            return doubt(mean + caution, sd)

        return self._subproblem.solve(acquisition, self._backoff, self._starts(acquisition), limits=False)

    def _acquisition(self) -> Acquisition:
        tuning, region, problem = self._tuning, self._region, self._problem
        if tuning.acquisition != "ei" or problem.statement.known[0]:
            return self._cost(tuning.lcb_weight if tuning.acquisition == "lcb" else 0.0)
        costs, feasible = region.mean[:, 0], region.feasible
        if tuning.incumbent == "best_reading":
            readings = self._surrogate.training.values
            costs, feasible = readings[:, 0], (readings[:, 1:] <= 0).all(axis=1)
        feasible = feasible & ~np.isnan(costs)
        incumbent = costs[feasible].min() if feasible.any() else np.nanmax(costs)
        return expected_improvement(float(incumbent), float(self._subproblem.scale[0]))

    def _cost(self, weight: float) -> Acquisition:
        level = np.nan_to_num(self._region.mean[-1, 0])
        return lower_confidence_bound(weight, level, self._subproblem.scale[0], len(self._backoff))

    def _curious(self, weight: float, curiosity: float, prices: Array) -> Acquisition:
        credit = curiosity * prices * np.maximum(self._backoff, 0) / self._subproblem.scale[0]
        return with_learning_bonus(self._cost(weight), credit, self._surrogate.noise)

    def _starts(self, acquisition: Acquisition) -> list[Array]:
        count = self._tuning.starts - 1
        if self._tuning.solver == "ipopt":
            return [self._anchor, *self._subproblem.random_points(count, self._rng)]
        return [self._anchor, *self._subproblem.promising_points(acquisition, self._backoff, count, self._rng)]

    def _solve(self, acquisition: Acquisition, starts: list[Array]) -> Solution:
        return self._subproblem.solve(acquisition, self._backoff, starts)

    def _within_risk(
        self,
        acquisition: Acquisition,
        starts: list[Array],
        solved: Solution | None = None,
        fallback: Solution | None = None,
    ) -> Solution:
        """Widen every back-off until the limits together stay within the accepted risk."""
        solution = solved or self._solve(acquisition, starts)
        for _ in range(4):
            if not solution.feasible or self._share_risk(solution) <= 1.005:
                break
            solution = self._solve(acquisition, [solution.x])
        if not solution.feasible:
            solution = self._solve(acquisition, [self._anchor])
        return solution

    def _share_risk(self, solution: Solution) -> float:
        """Adjust the back-offs to the share of the risk that this solution takes, and return that share."""
        if not self._budget.is_shared:
            return 0.0
        spent = float(self._budget.spent(solution.local.mean, solution.local.sd))
        self._memory.sharing = max(1.0, self._sharing * spent * 1.03)
        if spent > 1.005:
            self._sharing = self._memory.sharing
            self._backoff = self._budget.backoff(self._sharing)
        return spent

    def _noise_in_cost(self, prices: Array) -> float:
        """One reading's noise as cost: its own, and each active limit's at its shadow price."""
        noise = self._surrogate.noise
        return float(max(np.hypot(noise[0], np.linalg.norm(prices * noise)), 2e-4 * self._surrogate.steepness[0]))

    def _worth(self, solution: Solution, best: int, prices: Array) -> float:
        """The expected gain over the best safe point, given that the move can be taken back once it is measured."""
        local, noise = solution.local, self._surrogate.noise
        weights = np.concatenate([[1.0], prices[1:]])
        removable = local.sd * (1 - noise / np.maximum(np.hypot(local.sd, noise), 1e-300))
        gain = self._region.mean[best, 0] - local.mean[0] + (prices * np.maximum(self._backoff, 0)) @ removable
        doubt = np.linalg.norm(weights * self._surrogate.difference_sd(solution.x, self._region.points[best]))
        resolved = max(doubt**2 / np.hypot(doubt, self._noise_in_cost(prices)), 1e-12 * self._surrogate.steepness[0])
        z = gain / resolved
        return float(gain * ndtr(z) + resolved * np.exp(-0.5 * z * z) / ROOT_TWO_PI)

    def _move(self, solution: Solution, status: Status, purpose: Purpose) -> Move:
        return Move(solution.x, status, purpose, self._subproblem, solution, self._backoff)


def _toward(position: Array, center: Array, lower: Array, upper: Array) -> Array:
    """The centre if max_move allows it; else the furthest point on the straight way there."""
    if ((center >= lower - 1e-9) & (center <= upper + 1e-9)).all():
        return center
    start = np.clip(position, lower, upper)
    way, allowed = center - start, np.clip(center, lower, upper) - start
    return start + way * np.min(allowed[way != 0] / way[way != 0])
