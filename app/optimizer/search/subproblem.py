"""The trust-region subproblem, over the scaled inputs x:

    minimise    acquisition(mean(x), sd(x))
    subject to  mean_i(x) + backoff_i * sd_i(x) + offset_i <= 0    for each constraint row i
                mean_i(x) = 0                                  for each equality
                |x - center| <= radius
                x within the bounds and max_move, and outside every ball that is to be kept out of

The solvers see s = (x - center) / radius, and constraints divided by their expected change across the ball.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import nnls

from app.optimizer.learning.surrogate import Local, Surrogate
from app.optimizer.problem.keep_out import KeepOut
from app.optimizer.search import constants
from app.optimizer.search.acquisition import Acquisition
from app.optimizer.search.lasting import Lasting
from app.optimizer.search.solvers import Solver, slsqp
from app.plant.layout import Array


@dataclass(frozen=True)
class Solution:
    x: Array
    local: Local
    value: float
    feasible: bool
    on_edge: bool  # of the trust region


class Subproblem:
    def __init__(
        self,
        surrogate: Surrogate,
        center: Array,
        radius: float,
        keep_out: KeepOut,
        solver: Solver = slsqp,
        *,
        in_one_move: bool = True,
        lasting: Lasting | None = None,
    ) -> None:
        self.surrogate, self.center, self.radius, self.keep_out = surrogate, center, radius, keep_out
        problem = surrogate.problem
        self._space, self._solver, self._lasting = problem.space, solver, lasting
        self.box = (self._space.lower, self._space.upper) if in_one_move else (self._space.floor, self._space.ceiling)
        self._lower = np.maximum((self.box[0] - center) / radius, -1.0)
        self._upper = np.minimum((self.box[1] - center) / radius, 1.0)
        self.is_equality = problem.statement.is_equality
        self._is_skewed = not surrogate.correction.warp.is_plain
        self.scale = surrogate.steepness * min(radius, 1.0)
        # Aiming just inside a known constraint leaves it met to the last bit, despite the solver's tolerance.
        self.offset = np.where(problem.statement.known & ~self.is_equality, 0.2 * constants.TOLERANCE * self.scale, 0.0)
        self._shunned = (keep_out.centers - center) / radius
        self._clearance = 1.05 * keep_out.radii / radius
        self._cache: dict[bytes, Local] = {}
        self._prices: dict[bytes, tuple[NDArray[np.bool_], Array, Array]] = {}
        self.unsolved: list[Array] = []
        """Points at which the model had no answer."""

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        directions = rng.normal(size=(count, len(self.center)))
        steps = directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(size=(count, 1)) ** 0.5
        points = self.center + self.radius * np.clip(steps, self._lower, self._upper)
        return self._space.allowed_near(points) if self.is_equality.any() else points

    def promising_points(
        self, acquisition: Acquisition, backoff: Array, count: int, rng: np.random.Generator, beat: float = np.inf
    ) -> Array:
        """The best few of some random points, among those whose penalised value is below `beat`."""
        points = self.random_points(max(constants.SCREENED_POINTS, count), rng)
        mean, sd = self.surrogate.predict(points)
        excess = np.maximum((mean + backoff * sd + self.offset) / self.scale, 0)[:, 1:].sum(axis=1)
        merit = acquisition(mean, sd)[0] + 5 * excess
        order = np.argsort(merit)[:count]
        return points[order[merit[order] < beat]]

    def solve(
        self, acquisition: Acquisition, backoff: Array, starts: Sequence[Array], *, limits: bool = True
    ) -> Solution:
        """The best of the local optima and the starts. With `limits` off, only the known constraints count."""
        rows = np.arange(1, len(backoff)) if limits else np.flatnonzero(self.surrogate.problem.statement.known[1:]) + 1
        equalities = self._independent_equalities
        rows = np.concatenate([equalities, rows[~self.is_equality[rows]]])
        margin, offset, scale = backoff[rows], self.offset[rows], self.scale[rows]
        results: dict[bytes, tuple[float, Array, Array, Array]] = {}
        first = [self._step_to(x) for x in starts]

        def evaluate(s: Array) -> tuple[float, Array, Array, Array]:
            key = s.tobytes()
            if key not in results:
                local = self._local(s)
                excess, jacobian = np.empty(len(rows) + 1), np.empty((len(rows) + 1, len(s)))
                excess[-1], jacobian[-1] = 0.5 * (s @ s - 1), s
                value: float | Array
                if np.isnan(local.mean[0]):
                    value, gradient, excess[:-1], jacobian[:-1] = (
                        constants.NO_SOLUTION,
                        np.zeros(len(s)),
                        constants.NO_SOLUTION,
                        0.0,
                    )
                else:
                    value, by_mean, by_sd = acquisition(local.mean, local.sd)
                    gradient = self.radius * (by_mean @ local.mean_gradient + by_sd @ local.sd_gradient)
                    excess[:-1] = (local.mean[rows] + margin * local.sd[rows] + offset) / scale
                    slopes = local.mean_gradient[rows] + margin[:, None] * local.sd_gradient[rows]
                    jacobian[:-1] = slopes * (self.radius / scale)[:, None]
                    if self._is_skewed:  # a limit that grows exponentially would throw the solver far off
                        jacobian[:-1] /= np.hypot(1, excess[:-1])[:, None]
                        excess[:-1] = np.arcsinh(excess[:-1])
                if len(self._shunned):
                    gaps = s - self._shunned
                    distance = np.maximum(np.linalg.norm(gaps, axis=1), 1e-9)
                    excess = np.concatenate([excess, self._clearance - distance])
                    jacobian = np.vstack([jacobian, -gaps / distance[:, None]])
                results[key] = float(value), gradient, excess, jacobian
            return results[key]

        def infeasibility(s: Array) -> float:
            excess = evaluate(s)[2]
            return float(max(excess.max(), -excess[: len(equalities)].min(initial=0.0)))

        found = self._solver(evaluate, first, self._lower, self._upper, len(equalities))
        found = [np.clip(s / max(1.0, float(np.linalg.norm(s))), self._lower, self._upper) for s in found]
        found = [s for s in found if np.isfinite(s).all()]
        if all(infeasibility(s) > constants.TOLERANCE for s in found):
            # A search that ends just outside has usually passed through good points inside.
            found += [np.clip(np.frombuffer(key), self._lower, self._upper) for key in list(results)]
        best = min(found + first, key=lambda s: (max(infeasibility(s), constants.TOLERANCE), evaluate(s)[0]))
        x, value = self.center + self.radius * best, evaluate(best)[0]
        return Solution(
            x, self._local(best), value, infeasibility(best) <= constants.TOLERANCE, bool(best @ best > 0.98)
        )

    @cached_property
    def _independent_equalities(self) -> NDArray[np.int64]:
        """One side of each, without those that follow from the others: a solver needs their slopes independent."""
        rows = np.flatnonzero(self.is_equality)
        if not len(rows):
            return rows
        slopes = np.nan_to_num(self.local(self.center).mean_gradient[rows]) / self.surrogate.steepness[rows, None]
        triangle, order = qr(slopes.T, mode="r", pivoting=True)
        return np.sort(rows[order[: int((np.abs(triangle.diagonal()) > 1e-7).sum())]])

    def prices(self, solution: Solution, backoff: Array) -> tuple[NDArray[np.bool_], Array, Array]:
        """Which rows are active; their multipliers (rows,); and the cost's slope against each input's box (d,).

        These are the multipliers that best meet the first-order conditions of the mean cost at the solution.
        """
        key = solution.x.tobytes() + backoff.tobytes()
        if key not in self._prices:
            self._prices[key] = self._find_prices(solution, backoff)
        return self._prices[key]

    def _find_prices(self, solution: Solution, backoff: Array) -> tuple[NDArray[np.bool_], Array, Array]:
        local, x, (lower, upper) = solution.local, solution.x, self.box
        active = (local.mean + backoff * local.sd + self.offset) / self.scale > -constants.ACTIVE
        active[0] = False
        slopes = (local.mean_gradient + backoff[:, None] * local.sd_gradient) / self.scale[:, None]
        side = (x >= upper - 1e-4).astype(float) - (x <= lower + 1e-4)
        normals = np.vstack([slopes[active], np.diag(side), (x - self.center) * solution.on_edge])
        count, multipliers = int(active.sum()), np.zeros(len(active))
        if np.isnan(local.mean[0]):
            return active, multipliers, 0 * side
        can_move = self._space.floor < self._space.ceiling
        weights = nnls((normals * can_move).T, -local.mean_gradient[0] * can_move / self.scale[0], maxiter=1000)[0]
        multipliers[active] = weights[:count] * self.scale[0] / self.scale[active]
        return active, multipliers, side * weights[count:-1] * self.scale[0]

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Means and deviations at many points, as the constraints count them."""
        mean, sd = self.surrogate.predict(x)
        return mean + self.offset, sd if self._lasting is None else self._lasting.sd(sd)

    def local(self, x: Array) -> Local:
        return self._local((x - self.center) / self.radius)

    def _step_to(self, x: Array) -> Array:
        return np.clip((x - self.center) / self.radius, self._lower, self._upper)

    def _local(self, s: Array) -> Local:
        key = s.tobytes()
        if key not in self._cache:
            x = (self.center + self.radius * s).clip(0.0, 1.0)
            local = self.surrogate.linearize(x)
            self._cache[key] = local if self._lasting is None else self._lasting.local(local)
            if np.isnan(self._cache[key].mean[0]):
                self.unsolved.append(x)
        return self._cache[key]
