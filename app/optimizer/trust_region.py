"""Where the trust region sits, and how it answers the measurement of a move."""

import numpy as np
from scipy.linalg import null_space

from app.optimizer.acquisition import improbability_of_feasibility
from app.optimizer.memory import Memory
from app.optimizer.problem import Problem
from app.optimizer.records import Notice
from app.optimizer.risk import RiskBudget
from app.optimizer.surrogate import Surrogate

RESTING_RADIUS, FIRST_RADIUS, LARGEST_RADIUS = 0.08, 0.14, 0.25
"""For one input."""
ANSWER_DISTANCE = 0.02
SURPRISE = 2.5
LARGE_DISTURBANCE = 0.05
CONFIDENT_SD = 0.1
"""For `radius: confidence`: the largest deviation inside the ball, as a share of a row's change across its range."""


def find_answer(problem: Problem, memory: Memory, open_setpoint_id: int | None) -> int | None:
    """The index of the latest new measurement that names the open setpoint or lies close to it."""
    space = problem.space
    target = None if memory.open_move is None else space.locate(memory.open_move.inputs)
    if target is None:
        return None
    center = space.locate(memory.center)
    length = 0.0 if center is None else float(np.linalg.norm(target - center))
    for index in reversed(range(len(problem.measurements))):
        measurement = problem.measurements[index]
        if measurement.id <= memory.last_seen or measurement.id in memory.flagged:
            continue
        named = open_setpoint_id is not None and measurement.setpoint_id == open_setpoint_id
        if named or np.linalg.norm(space.scale(space.measured[index]) - target) <= max(ANSWER_DISTANCE, 0.25 * length):
            return index
    return None


class TrustRegion:
    def __init__(self, surrogate: Surrogate, budget: RiskBudget, memory: Memory, rng: np.random.Generator) -> None:
        self._surrogate, self._budget, self._memory = surrogate, budget, memory
        self._problem = problem = surrogate.problem
        self._tuning = tuning = problem.tuning
        self.notices: list[Notice] = []
        self.center = np.clip(problem.last_center, 0, 1)
        self._largest = automatic_radius(problem, LARGEST_RADIUS) if tuning.max_radius == "auto" else tuning.max_radius
        self.radius = memory.radius or self._first_radius(rng)
        self._last_center = self.center
        self.is_reopened = False
        before = np.array(memory.context) if len(memory.context) == len(problem.space.context) else np.inf
        if problem.is_new or np.linalg.norm(problem.space.context - before) > LARGE_DISTURBANCE:
            self.reopen(rng)
        self.resize(1.0)

        self.points = np.clip(surrogate.training.features[:, : problem.space.size], 0, 1)
        """The measured points, brought within the bounds."""
        self.mean, self.sd = surrogate.predict(self.points)
        self.feasible = (self.mean[:, 1:] <= 0).all(axis=1) & ~np.isnan(self.mean[:, 0])

    def resize(self, factor: float) -> None:
        self.radius = min(max(self.radius * factor, self._tuning.min_radius), self._largest)

    def reopen(self, rng: np.random.Generator) -> None:
        """After a change the optimum may be far away again."""
        self.is_reopened = self._memory.radius is not None
        self.radius = min(max(self.radius, self._first_radius(rng)), self._largest)

    def update(self, answer: int | None) -> None:
        move = self._memory.open_move
        answered = None if move is None or move.is_probe else answer
        if self._tuning.acceptance == "posterior":
            if answered is not None and not self.is_reopened:
                self._resize_by_surprise(answered)
            self._center_on_best()
            if self.is_reopened:
                # The centre may have fallen back a long way. The new optimum is probably near the old one.
                self.radius = max(self.radius, float(np.linalg.norm(self.center - self._last_center)))
            return
        if answered is not None:
            self._accept_or_reject(answered)
        if not self._center_is_tenable():
            self._center_on_best()
            self._memory.center_reading = None

    def check_criticality(self) -> None:
        """Shrink while the radius is large beside the cost's gradient along the active limits."""
        if self._tuning.criticality is None:
            return
        local, surrogate = self._surrogate.linearize(self.center), self._surrogate
        active = local.mean > -np.maximum(2 * local.sd, 1e-3 * surrogate.steepness)
        active[0] = False
        at_bound = np.where(local.mean_gradient[0] > 0, self.center <= 0, self.center >= 1)
        normals = np.vstack([local.mean_gradient[active] / surrogate.steepness[active, None], np.diag(1.0 * at_bound)])
        reduced = np.nan_to_num(local.mean_gradient[0]) @ null_space(np.nan_to_num(normals))
        if self.radius > self._tuning.criticality * np.linalg.norm(reduced):
            self.resize(self._tuning.gamma_red)

    def _first_radius(self, rng: np.random.Generator) -> float:
        chosen = self._tuning.radius
        if not isinstance(chosen, str):
            return chosen
        if chosen == "auto":
            return automatic_radius(self._problem, FIRST_RADIUS)
        directions = rng.normal(size=(32, len(self.center)))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        radius = self._largest
        while radius > self._tuning.min_radius:
            sd = self._surrogate.predict(np.clip(self.center + radius * directions, 0, 1))[1]
            if (np.nan_to_num(1.96 * sd) <= CONFIDENT_SD * self._surrogate.steepness).all():
                break
            radius *= 0.9
        return radius

    def _resize_by_surprise(self, answer: int) -> None:
        problem, move = self._problem, self._memory.open_move
        z = np.zeros(len(problem.statement.rows))
        for seen in self._memory.errors:
            if seen.id == problem.measurements[answer].id:
                z[problem.learned] = np.nan_to_num(np.array(seen.errors, dtype=float)) / seen.sds
        if ((z > SURPRISE) & (problem.values[answer] > 0) & self._budget.unrelaxable).any():
            self.resize(self._tuning.gamma_red if self._tuning.shrink_on_violation else 1.0)
        elif move is not None and move.full_step and not (z > SURPRISE).any():
            self.resize(self._tuning.gamma_inc)
        elif move is not None and not move.full_step:
            # Room that is not being used is given back, or a late exploring move would be a leap.
            self.radius = max(self.radius * 0.8, min(self.radius, automatic_radius(self._problem, RESTING_RADIUS)))

    def _center_on_best(self) -> None:
        """The best measured point that is probably feasible; failing that, the one most likely to be."""
        solved = ~np.isnan(self.mean[:, 0])
        sure = solved & (self.mean + 0.5 * self.sd * self._budget.unrelaxable <= 0)[:, 1:].all(axis=1)
        if sure.any():
            self.center = self.points[sure][np.argmin(self.mean[sure, 0])]
        elif solved.any():
            doubt = improbability_of_feasibility(self._problem.is_learned_limit)(self.mean[solved], self.sd[solved])[0]
            self.center = self.points[solved][np.argmin(doubt)]

    def _center_is_tenable(self) -> bool:
        mean, sd = self._surrogate.predict(self.center[None])
        return bool(
            not np.isnan(mean[0, 0])
            and not ((mean - 3 * np.maximum(sd, self._surrogate.noise))[0] > 0)[self._budget.unrelaxable].any()
        )

    def _accept_or_reject(self, answer: int) -> None:
        """Steps 4 to 6 of the published algorithm."""
        problem, memory, tuning = self._problem, self._memory, self._tuning
        move, values = memory.open_move, problem.values[answer]
        x = np.clip(problem.space.scale(problem.space.measured[answer]), 0, 1)
        assert move is not None
        if np.isnan(values[0]) or np.isnan(values[self._budget.unrelaxable]).any() or np.isnan(x).any():
            return
        broken = np.flatnonzero((values > 0) & self._budget.unrelaxable & ~problem.statement.known)
        if len(broken):
            self._reject(answer, f"it broke {problem.row_name(broken[0])}", shrink=tuning.shrink_on_violation)
            return
        decrease = self._reading_at_center(answer) - values[0]
        # An exploring move may predict a rise. Rising as predicted must not count as success.
        ratio = decrease / move.predicted_decrease if move.predicted_decrease > 0 else tuning.eta1 * np.sign(decrease)
        if ratio < tuning.eta1:
            self._reject(answer, "it gained too little of what was predicted", shrink=True)
            return
        self.center, memory.center_reading = x, float(values[0])
        if ratio > tuning.eta2 and move.full_step:
            self.resize(tuning.gamma_inc)

    def _reading_at_center(self, answer: int) -> float:
        if self._memory.center_reading is not None:
            return self._memory.center_reading
        problem = self._problem
        there = problem.space.measured_at(self.center)
        there[answer] = False
        readings = problem.values[there & ~np.isnan(problem.values[:, 0]), 0]
        return float(readings[-1] if len(readings) else self._surrogate.predict(self.center[None])[0][0, 0])

    def _reject(self, answer: int, why: str, *, shrink: bool) -> None:
        self.resize(self._tuning.gamma_red if shrink else 1.0)
        message = f"The last move was not kept, because {why}."
        self.notices.append(
            Notice(kind="move_rejected", message=message, measurement_id=self._problem.measurements[answer].id)
        )


def automatic_radius(problem: Problem, per_input: float) -> float:
    """A ball must grow with the root of the dimension to give each input the same room."""
    return per_input * float(np.sqrt(max(problem.space.size, 1)))
