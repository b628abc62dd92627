"""The guard's rules that need the GPs. Whatever a policy has chosen passes through here."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import REPEATS, Choice, Move, Purpose
from app.optimizer.choosing.recovery import recover, status_giving_up
from app.optimizer.guard import constants
from app.optimizer.guard.serving import setpoint_of
from app.plant.layout import Array

STANDSTILLS = (Purpose.WAIT_FOR_READING, Purpose.ALL_REJECTED)
"""With nothing known yet, or nothing else allowed, there is no other point to choose."""
RECOVERIES = (Purpose.RECOVER, Purpose.LEAST_RISK)


def judge(context: Context, choice: Choice) -> tuple[Choice, Array]:
    """The choice that may be served, and its setpoint. What is judged is the setpoint as the DCS will get it."""
    move = choice.move
    inputs = setpoint_of(context, move)
    is_safe = _is_safe(context, move, inputs)
    if not is_safe and (move.purpose not in RECOVERIES or _is_cut_off(context, move)):
        move = _safer_than(context, choice)
        choice, inputs = replace(choice, course=choice.course.but(settled_at=None)), setpoint_of(context, move)
        is_safe = _is_safe(context, move, inputs)
    if (eased := _giving_way_to_the_grid(context, move, inputs, is_safe=is_safe)) is not None:
        move, is_safe = eased, _is_safe(context, eased, inputs)
    if not is_safe:
        move = replace(
            move, status="recovering", purpose=move.purpose if move.purpose in RECOVERIES else Purpose.LEAST_RISK
        )
    elif move.purpose is Purpose.LEAST_RISK and move.given_up is None:
        move = replace(move, status="optimizing")
    if context.problem.rejected.covers(move.x):
        here, space = context.problem.position, context.problem.space
        move = Move(here, "holding", Purpose.ALL_REJECTED, inputs=space.position, given_up=~space.kept)
        inputs = setpoint_of(context, move)
    return replace(choice, move=move), inputs


def _is_safe(context: Context, move: Move, inputs: Array) -> bool:
    budget, problem = context.budget, context.problem
    if not budget.is_shared or move.purpose in STANDSTILLS:
        return True
    x = problem.space.reached_by(inputs)
    if context.fences.covers(x):
        return False
    mean, sd = context.surrogate.predict(x[None])
    if move.purpose is Purpose.PROBE:
        return bool(budget.may_probe(mean)[0])
    if move.purpose in (Purpose.KEEP, Purpose.AWAIT_CHANGE) and (mean * problem.limits.is_learned <= sd).all():
        return True  # doubt that grows for want of readings is no reason to move without them
    return bool(budget.spent(mean, sd, move.kept)[0] <= constants.TOLERANCE * move.risk_taken)


def _giving_way_to_the_grid(context: Context, move: Move, inputs: Array, *, is_safe: bool) -> Move | None:
    """Where no setpoint on the grid meets every rank, the later ones that this one misses are given up."""
    space, limits, budget = context.problem.space, context.problem.limits, context.budget
    if not space.has_grid or move.purpose in (Purpose.PROBE, *STANDSTILLS, *REPEATS):
        return None
    chances = budget.violation_probability(*context.surrogate.predict(space.reached_by(inputs)[None]))[0]
    is_too_risky = (chances > budget.risk) & limits.is_unrelaxable & (not is_safe)
    missed = (space.missed_at(inputs) | is_too_risky) & np.any(limits.ranks[1:], axis=0) & move.kept
    if not missed.any():
        return None
    given_up = missed | np.logical_not(move.kept)
    return replace(move, status=status_giving_up(limits, given_up), purpose=Purpose.GIVE_WAY, given_up=given_up)


def _safer_than(context: Context, choice: Choice) -> Move:
    """The best reachable point that is within the risk, or else the way back to one."""
    move, region, space = choice.move, choice.region, context.problem.space
    if move.purpose is Purpose.RECHECK and (retreat := _retreat(context, choice)) is not None:
        return retreat
    center = np.clip(move.x, space.lower, space.upper)
    radius = max(region.radius, float(np.linalg.norm(center - region.center)))
    if _has_max_moves(context):  # then there is no need for a trust region, and the safe side may lie beyond it
        radius = float(np.linalg.norm(space.upper - space.lower))
    search = context.search(center, max(radius, 1e-6), 1.0)
    if move.purpose is not Purpose.KEEP:
        cost = search.cost()
        search, found, _ = search.within_risk(cost, search.solve(cost, center, context.problem.position, region.center))
        if found.feasible:
            return Move.to(found, search, "optimizing", Purpose.IMPROVE)
    return recover(context, search)


def _retreat(context: Context, choice: Choice) -> Move | None:
    """Back toward the best point that was measured as safe, and never onward past a reading in doubt."""
    search = choice.region.search(context, 1.0)
    # Predictions that still call the place of that reading safe cannot tell where else the same awaits.
    is_explained = context.budget.spent(*context.surrogate.predict(choice.move.x[None]))[0] > 1
    to_the_reading = float(np.linalg.norm(choice.move.x - search.anchor))
    search = search.within(max(to_the_reading if is_explained else 0.0, choice.region.smallest))
    cost = search.cost()
    search, found, _ = search.within_risk(cost, search.solve(cost, search.anchor))
    if not found.feasible:
        return None
    if context.has_bad_news:
        return Move.to(found, search, "holding", Purpose.RETREAT)
    return Move.to(found, search, "optimizing", Purpose.IMPROVE)


def _has_max_moves(context: Context) -> bool:
    return bool(np.isfinite(context.problem.statement.max_move[context.problem.space.free]).all())


def _is_cut_off(context: Context, move: Move) -> bool:
    """Whether the trust region kept the search from points that max_move allows."""
    return _has_max_moves(context) and move.solution is not None and move.solution.on_edge
