"""What holds a move back, and what easing it would be worth."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.explaining import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.limits import Rows
from app.plant.layout import Array


@dataclass(frozen=True)
class Binding:
    name: str  # as in `limited_by`
    words: str  # empty for an equality, which always holds and so explains nothing
    price: float | None = None
    worth: float = 0.0  # of easing it by 1%


def bindings(surrogate: Surrogate, move: Move, mean: Array, sd: Array) -> list[Binding]:
    """The weightiest first. `mean` and `sd` are the rows' at the setpoint."""
    if move.subproblem is None or move.solution is None or move.backoff is None:
        return []
    edge = [Binding("trust_region", "the trust region")] if move.is_full_step else []
    edge = [Binding("max_loss", "max_loss")] if move.is_capped else edge
    if move.purpose in (Purpose.RECOVER, Purpose.LEAST_RISK):
        return edge

    problem = surrogate.problem
    active, multipliers, pushes = move.subproblem.prices(move.solution, move.backoff)
    weight = multipliers * surrogate.steepness / surrogate.steepness[0]
    # A solution stops exactly at a learned limit's back-off only if that stops it. It may merely run along a known one.
    holds = active & ((weight > 1e-6) | (problem.limits.is_learned & (move.purpose is not Purpose.STAY))) & move.kept
    if move.x is not move.solution.x:
        holds &= _is_at_its_limit(surrogate, move, mean, sd)
        pushes = pushes * (np.abs(move.x - move.solution.x) <= constants.AT_A_BOUND)
    prices: dict[str, float] = {}
    for row in sorted(np.flatnonzero(holds).tolist(), key=lambda row: -weight[row]):
        prices[problem.row_name(row)] = prices.get(problem.row_name(row), 0.0) + float(multipliers[row])
    equalities = {problem.row_name(row) for row in np.flatnonzero(problem.statement.is_equality).tolist()}
    sizes = problem.statement.limit_sizes(problem.space.conditions(move.x[None])[0], problem.nominal.typical)
    worths = 0.01 * np.nan_to_num(multipliers * sizes) * holds
    limits = [
        Binding(name, "" if name in equalities else name, price, float(worths[problem.statement.rows_of(name)].sum()))
        for name, price in prices.items()
    ]
    found = limits + _bounds(surrogate, move.x, multipliers, pushes)
    return found if move.purpose is Purpose.STAY else found + edge


def _is_at_its_limit(surrogate: Surrogate, move: Move, mean: Array, sd: Array) -> Rows:
    """A kept setpoint may be further off than a move, since its back-offs shrink while the plant stays."""
    assert move.subproblem is not None and move.backoff is not None
    near = (move.backoff + constants.NEAR_BACKOFF) * sd
    if move.purpose is Purpose.STAY:
        near = constants.NEAR_KEPT * np.hypot(sd, surrogate.noise)
    return -mean <= near + 1e-6 * move.subproblem.scale


def _bounds(surrogate: Surrogate, x: Array, multipliers: Array, pushes: Array) -> list[Binding]:
    problem, space, found = surrogate.problem, surrogate.problem.space, []
    weights = np.concatenate([[1.0], multipliers[1:]])
    for index in np.argsort(-np.abs(pushes))[: np.count_nonzero(pushes)].tolist():
        label = problem.statement.inputs.labels[space.free[index]]
        side = "lower" if x[index] < constants.AT_A_BOUND else "upper" if x[index] > 1 - constants.AT_A_BOUND else None
        if space.floor[index] == space.ceiling[index]:
            continue  # held or stuck, which an alarm or the operator's own limit tells
        if side is None and min(x[index] - space.floor[index], space.ceiling[index] - x[index]) < constants.AT_A_BOUND:
            if space.room.offset[space.free[index]] == 0:
                found.append(Binding(f"{label}.operator_limit", f"the operator's limit on {label}"))
            continue
        if side is None:
            found.append(Binding(f"{label}.max_move", f"the max_move of {label}"))
            continue
        inside = x.copy()
        inside[index] -= constants.TRIAL_STEP * np.sign(pushes[index])
        change, spread = surrogate.difference(inside, x)
        doubt = max(np.linalg.norm(weights * spread), 1e-9 * surrogate.steepness[0])
        if not weights @ change < 2 * doubt:
            price = float(abs(pushes[index]) / space.span[index])
            worth = 0.01 * price * abs(float(space.unscale(x)[space.free[index]]))
            found.append(Binding(f"{label}.{side}", f"the {side} bound of {label}", price, worth))
    return found
