"""The switch that the limits need, or that pays best."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Move, Switching
from app.optimizer.choosing.switching import entering
from app.optimizer.choosing.switching.futures import Futures
from app.optimizer.choosing.switching.plans import NO_MISS, Plan, Planner
from app.optimizer.choosing.switching.tables import Levels, Table, can_be_foreseen
from app.optimizer.choosing.switching.worth import Outlook
from app.optimizer.problem.constants import UNTIMED_INTERVAL
from app.optimizer.problem.room import Roster
from app.optimizer.search.search import Known, best_anywhere_near
from app.plant.layout import Array
from app.plant.rates import seconds_per
from app.plant.switching.units import Flags


@dataclass(frozen=True)
class Found:
    context: Context  # in the line-up of the move
    move: Move
    switching: Switching


@dataclass(frozen=True)
class Offer:
    plan: Plan
    worth: float
    switching: Switching
    context: Context  # in the plan's line-up
    x: Array


@dataclass(frozen=True)
class Finder:
    """In each method, `free` marks the units that may be switched."""

    context: Context
    roster: Roster
    radius: float

    def needed(self, free: Flags) -> Found | None:
        """With as few switches as meet the limits, or come as near to that as any can."""
        planner, staying = self._planner, self._staying
        safest = planner.safest(free) if staying is not None and staying.misses.sum() > NO_MISS else None
        if staying is None or safest is None or safest.misses.sum() > staying.misses.sum() - NO_MISS:
            return None
        allowed = safest.misses + np.array([0, constants.MISS_LEFT]) * np.maximum(staying.misses - safest.misses, 0)
        prices = self._prices(constants.SHORT_STAY * self._futures.slot)
        dearest = np.ptp(self._table.mean[self._table.is_solved, 0]) + prices.max()
        plan = planner.best(free, prices + 2 * dearest, allowed) or safest
        if (plan.running == self.roster.running).all():
            return None
        entered = self.context.with_lineup(plan.running)
        move = entering.for_a_limit(entered, entered.problem.space.scale(plan.inputs), self.radius)
        return Found(entered, move, Switching(plan.running, needed_by=self._worst_row(staying, plan)))

    def with_the_best_loads(self) -> Context:
        """With one more known point. A unit's curve may bend either way, and then a local search ends too soon."""
        context, space = self.context, self.context.problem.space
        if self._staying is None or not len(space.loads):
            return context
        x = context.problem.last_center.copy()
        x[space.loads] = space.scale(self._staying.inputs)[space.loads]
        x = space.allowed_near(x[None])[0]
        cap = context.problem.tuning.max_loss
        if cap is not None and context.budget.loss_at_risk(x, space.scale(self._table.levels.base)) > cap:
            return context
        return replace(context, known=Known.of(context.surrogate, context.fences, x))

    def best(self, free: Flags, *, may_make_way: bool) -> Found | None:
        """The one that is worth most, of those that are worth anything and can be made."""
        offers = (self._valued(*each) for each in self._plans(free & can_be_foreseen(self.context.surrogate)))
        for offer in sorted(filter(None, offers), key=lambda offer: -offer.worth):
            first = self._first_step(offer)
            if first is None or not self._outlook.leaves_a_reserve(first.running):
                continue
            entered, x, switching = offer.context, offer.x, offer.switching
            if first is not offer.plan:
                entered = self.context.with_lineup(first.running)
                x = entered.problem.space.scale(first.inputs)
                switching = replace(switching, running=first.running, is_a_first_step=True)
            if (move := entering.by_choice(entered, x, self.radius)) is not None:
                return Found(entered, move, switching)
            if may_make_way and (move := entering.making_way(self.context, first.running)) is not None:
                return Found(self.context, move, switching)
            if (move := entering.past_max_move(entered, x, self.radius)) is not None:
                return Found(entered, move, switching)
        return None

    def _plans(self, free: Flags) -> Iterator[tuple[Plan, float]]:
        """The best for a long stay and for a short one, and the most hopeful. Each has a radius to be refined in."""
        planner, staying, futures = self._planner, self._staying, self._futures
        if staying is None:
            return
        long, short = (self._prices(slots * futures.slot) for slots in (futures.paths.shape[1], constants.SHORT_STAY))
        lineups = [staying.running.tobytes()]
        for prices, most in ((long, constants.MOST_IN_A_PLAN), (short, 1)) if free.any() else ():
            plan = planner.best(free, prices, staying.misses, most=most)
            if plan is None or plan.running.tobytes() in lineups:
                break  # what does not pay in a long stay will not in a short one
            lineups.append(plan.running.tobytes())
            yield plan, self.radius
        for most in (constants.MOST_IN_A_PLAN, 1):
            plan = planner.best(free, long, staying.misses, most=most, optimism=constants.OPTIMISM)
            if plan is not None and self._weighed(plan.running, *self._points_of(staying, plan)) is not None:
                yield plan, constants.NEAR_A_PLAN
            if plan is None or self._is_one_step(plan):
                break

    def _valued(self, plan: Plan, radius: float) -> Offer | None:
        """None unless it pays. The tables only propose: the gain is between best points on the surrogate itself."""
        context = self.context
        entered = context if (plan.running == self.roster.running).all() else context.with_lineup(plan.running)
        space = entered.problem.space
        best = best_anywhere_near(entered.budget, entered.keep_out, space.scale(plan.inputs), radius)
        is_in_reach = ((space.lower - 1e-9 <= best.x) & (best.x <= space.upper + 1e-9)).all()
        # Part of the way to other loads would not show what they are worth.
        if not best.feasible or (entered is context and not is_in_reach):
            return None
        weighed = self._weighed(plan.running, self._best_as_it_is, space.conditions(best.x[None])[0])
        return None if weighed is None else Offer(plan, *weighed, entered, best.x)

    def _weighed(self, running: Flags, before: Array, after: Array) -> tuple[float, Switching] | None:
        """The worth of going from one point's conditions to another's, if it has any."""
        context, joint = self.context, self.context.surrogate.joint_under(np.array([before, after]), 1)
        gain, doubt = float(joint.mean[0, 0] - joint.mean[1, 0]), float(joint.doubt_of_cost_against(0)[1])
        may_lose = context.budget.bad_luck * doubt - gain
        if not joint.is_solved.all() or may_lose > (context.problem.tuning.max_loss or np.inf):
            return None
        cost = float(self._costs[running != self.roster.running].sum()) or self._least_cost
        worth = self._outlook.worth(running, gain, doubt * doubt / np.hypot(doubt, self._noise), cost)
        if not worth > 0:
            return None
        is_a_trial = gain < doubt or self._outlook.worth(running, gain, 0.0, cost) <= 0
        return worth, Switching(running, saving=gain, doubt=doubt, is_a_trial=is_a_trial)

    def _points_of(self, *plans: Plan) -> Array:
        return np.array([np.append(plan.inputs, self.context.problem.space.disturbances) for plan in plans])

    def _is_one_step(self, plan: Plan) -> bool:
        running = self.roster.running
        return bool(max((running & ~plan.running).sum(), (plan.running & ~running).sum()) <= 1)

    def _first_step(self, offer: Offer) -> Plan | None:
        if self._is_one_step(offer.plan) or self._staying is None:
            return offer.plan
        is_switched, optimism = (
            offer.plan.running != self.roster.running,
            constants.OPTIMISM * offer.switching.is_a_trial,
        )
        return self._planner.best(
            is_switched, 0 * self._costs, self._staying.misses, most=1, fewest=1, optimism=optimism
        )

    def _worst_row(self, staying: Plan, plan: Plan) -> int:
        """The limit that the switch does most for."""
        surrogate = self.context.surrogate
        mean, sd = surrogate.predict_under(self._points_of(staying, plan))
        before, after = np.fmax(mean + self.context.budget.backoff(1.0) * sd, 0) / surrogate.steepness
        return 1 + int(np.argmax((before - after)[1:]))

    def _prices(self, stay: float) -> Array:
        return self._costs / stay

    @cached_property
    def _costs(self) -> Array:
        """Of switching each unit, as cost times seconds. A stop is paid for by the start that undoes it."""
        problem = self.context.problem
        stated = problem.statement.units.start_cost * seconds_per(problem.definition.objective_unit)
        return np.maximum(stated, self._least_cost)

    @property
    def _least_cost(self) -> float:
        problem = self.context.problem
        interval = float(np.nan_to_num(problem.clock.interval, nan=UNTIMED_INTERVAL))
        interval = problem.definition.steady_state.settling if problem.is_on_the_move else interval
        return constants.SWITCH_COST * self._noise * interval

    @cached_property
    def _noise(self) -> float:
        surrogate = self.context.surrogate
        return float(max(surrogate.noise[0], constants.SMALLEST_GAIN * surrogate.steepness[0]))

    @cached_property
    def _best_as_it_is(self) -> Array:
        context, space = self.context, self.context.problem.space
        assert self._staying is not None
        starts = space.scale(np.array([self._staying.inputs, self._table.levels.base]))
        found = [best_anywhere_near(context.budget, context.keep_out, start, self.radius) for start in starts]
        return space.conditions(min(found, key=lambda each: (not each.feasible, each.local.mean[0])).x[None])[0]

    @cached_property
    def _table(self) -> Table:
        surrogate, problem = self.context.surrogate, self.context.problem
        return Table.now(surrogate, Levels.around(surrogate, problem.space.allowed_near(problem.position[None])[0]))

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self.context.surrogate, self._table, self.roster.running)

    @cached_property
    def _staying(self) -> Plan | None:
        return self._planner.held_at(self.roster.running)

    @cached_property
    def _futures(self) -> Futures:
        return Futures.of(self.context.problem)

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.context.surrogate, self._table, self.roster, self._futures)
