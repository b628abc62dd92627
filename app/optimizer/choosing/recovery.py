"""Where to go when no point within reach meets every limit within the risk."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.rule.way_in import way_in
from app.optimizer.problem.limits import Limits, Rows
from app.optimizer.records import Status
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


def recover(context: Context, search: Search) -> Move:
    """Each rank of limits in turn is met if it can be, and else missed by as little as the earlier ones allow.

    The objective has what room is left.
    """
    problem, limits = context.problem, context.problem.limits
    purpose = Purpose.LEAST_RISK if context.known.feasible.any() else Purpose.RECOVER
    if not any(rank.any() for rank in limits.ranks[1:]):
        return _toward_safety(context, search, limits.is_learned, purpose)

    first, *others = limits.ranks
    later = limits.may_give_way & ~first
    here = np.clip(problem.position, problem.space.lower, problem.space.upper)
    nearby = context.search(here, search.subproblem.radius, 1.0)
    kept, best = _best_of(nearby.giving_way(later), search.anchor)
    if not best.feasible:
        return replace(_toward_safety(context, search.giving_way(later), first, purpose), given_up=later)
    for rank in filter(np.any, others):
        with_it, found = _best_of(kept.keeping(rank), best.x)
        kept, best = (with_it, found) if found.feasible else _missing_by_the_least(kept, rank, best)

    given_up = ~kept.kept
    move = Move.to(best, kept, status_giving_up(limits, given_up), Purpose.IMPROVE)
    return replace(move, purpose=Purpose.GIVE_WAY, given_up=given_up) if given_up.any() else move


def status_giving_up(limits: Limits, rows: Rows) -> Status:
    return "recovering" if (rows & limits.is_unrelaxable).any() else "optimizing"


def _toward_safety(context: Context, search: Search, limits: Rows, purpose: Purpose) -> Move:
    """A reading that may be false is no reason to risk a limit that is known to be met."""
    in_doubt = limits & context.bad_news
    if in_doubt.any() and (limits & context.problem.limits.is_learned & ~in_doubt).any():
        sound, safe = _best_of(search.giving_way(in_doubt), search.anchor)
        if safe.feasible:
            sound, least = _least_excess(sound, in_doubt, safe)
            return Move.to(least, sound, "recovering", purpose)
    move = Move.to(search.safest(limits), search, "recovering", purpose)
    # A fixed back-off knows no risk by which a reading could be valued.
    return replace(move, x=way_in(context, search, move.x, limits)) if context.budget.is_shared else move


def _best_of(search: Search, start: Array) -> tuple[Search, Solution]:
    aim = search.plain_acquisition()
    return search.within_risk(aim, search.solve(aim, start, search.anchor))[:2]


def _least_excess(search: Search, rows: Rows, safe: Solution) -> tuple[Search, Solution]:
    """`search` keeps the limits that come before these, and `safe` meets them."""
    excess = search.excess(rows)
    search, least, _ = search.within_risk(excess, search.solve(excess, safe.x, search.anchor))
    return search, least if least.feasible else safe


def _missing_by_the_least(search: Search, rank: Rows, safe: Solution) -> tuple[Search, Solution]:
    search, least = _least_excess(search, rank, safe)
    mean, sd = least.local.mean, least.local.sd
    missed = rank & (mean + search.budget.backoff(search.sharing) * sd > 0)
    search = search.keeping(rank).giving_way(missed, mean + constants.SLACK * search.surrogate.noise)
    eased, best = _best_of(search, least.x)
    return (eased, best) if best.feasible else (search, least)
