"""Why a move was chosen, in one sentence and in numbers."""

import numpy as np

from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.policies.moves import Move, Purpose
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Explanation
from app.plant.layout import Array

NOTICEABLE = 1e-4

FIXED_REASONS = {
    Purpose.RETURN: "Heading back to the best point known, as far as max_move allows.",
    Purpose.RECHECK: "The last reading looks wild, so the setpoint stays as it was until another one checks it.",
    Purpose.NO_FEASIBLE_STEP: "No point within reach is predicted to meet every limit, so the best point is kept.",
    Purpose.ALL_REJECTED: "Every useful move has been rejected, so the plant stays where it is.",
}


def explain(surrogate: Surrogate, move: Move, x: Array, mean: Array, sd: Array) -> tuple[str, Explanation]:
    """`x` is the final setpoint, and `mean` and `sd` (2, rows) predict there and where the plant is."""
    gain = float(mean[1, 0] - mean[0, 0])
    limited_by, prices = _limits(surrogate.problem, move)
    explanation = Explanation(
        expected_gain=gain if np.isfinite(gain) else None, limited_by=limited_by, shadow_prices=prices
    )
    return FIXED_REASONS.get(move.purpose) or _sentence(surrogate, move, x, mean, sd, explanation), explanation


def _limits(problem: Problem, move: Move) -> tuple[list[str], dict[str, float]]:
    if move.subproblem is None or move.solution is None or move.backoff is None:
        return [], {}
    if move.purpose in (Purpose.RECOVER, Purpose.LEAST_RISK):
        return ["trust_region"] * move.solution.on_edge, {}
    space, x = problem.space, move.solution.x
    active, multipliers, pushes = move.subproblem.prices(move.solution, move.backoff)
    prices: dict[str, float] = {}
    weight = multipliers * move.subproblem.scale
    for row in sorted(np.flatnonzero(active).tolist(), key=lambda row: -weight[row]):
        name = problem.row_name(row)
        prices[name] = prices.get(name, 0.0) + float(multipliers[row])
    limited_by = list(prices)
    for index in np.argsort(-np.abs(pushes))[: np.count_nonzero(pushes)]:
        label = problem.statement.inputs.labels[space.free[index]]
        side = "lower" if x[index] < NOTICEABLE else "upper" if x[index] > 1 - NOTICEABLE else "max_move"
        limited_by.append(f"{label}.{side}")
        if side != "max_move":
            prices[f"{label}.{side}"] = float(abs(pushes[index]) / space.span[index])
    return limited_by + ["trust_region"] * move.solution.on_edge, prices


def _sentence(surrogate: Surrogate, move: Move, x: Array, mean: Array, sd: Array, explanation: Explanation) -> str:
    problem = surrogate.problem
    objective, gain = problem.row_name(0), explanation.expected_gain or 0.0
    shift = x - problem.position
    limit = _limit_in_words(explanation.limited_by)
    if move.purpose is Purpose.STAY:
        held = f"; {limit} holds it here" if limit and "trust_region" not in explanation.limited_by else ""
        return f"No move is expected to improve {objective} by more than its noise, so the setpoint stays{held}."
    if move.purpose is Purpose.WAIT_FOR_READING:
        unread = problem.learned[np.isnan(problem.observations.values).all(axis=0)]
        return (
            f"No measurement gives a value for {problem.row_name(unread[0])} yet, so the plant is held until one does."
        )
    if move.purpose is Purpose.PROBE:
        action = _action(
            problem, x - problem.last_center, np.abs(x - problem.last_center) * (np.abs(shift) > NOTICEABLE)
        )
        prefix = "No point is known to meet every limit: " + _lower(action) if move.status == "recovering" else action
        return f"{prefix} a little to learn how the plant responds."

    threat = problem.row_name(1 + int(np.argmax((mean[1] / surrogate.steepness)[1:]))) if mean.shape[1] > 1 else ""
    action = _action(problem, shift, np.abs(shift))
    if move.purpose is Purpose.RETREAT:
        return (
            f"The last reading looks wild but shows a broken limit, so {_lower(action)} to be safe until it is checked."
        )
    if move.purpose is Purpose.RECOVER:
        return f"No point is known to meet every limit, so {_lower(action)} to bring {threat} within its limit."
    if move.purpose is Purpose.LEAST_RISK:
        return f"No point nearby is known to be safe enough, so {_lower(action)} toward the safest one."

    ending = f"; {limit} limits the move." if limit else "."
    amount = " ".join(filter(None, [_figure(abs(gain)), problem.definition.objective_unit]))
    if np.abs(shift).max() <= NOTICEABLE:
        return f"Staying here for another reading is expected to teach the most{ending}"
    if gain > 0:
        slope = surrogate.linearize(np.clip(problem.position + shift / 2, 0, 1)).mean_gradient[0]
        action = _action(problem, shift, np.nan_to_num(-slope * shift))
        effect = f"add {amount} to" if problem.statement.sign < 0 else f"take {amount} off"
        return f"{action} is expected to {effect} {objective}{ending}"
    if _is_for_safety(move, mean[1], sd[1], -gain):
        return f"{action} gives up about {amount} of {objective} to keep a safe distance from the limit on {threat}."
    aim = (
        "settle at the best safe point"
        if move.purpose is Purpose.SETTLE
        else "test whether a better point lies that way"
    )
    return f"{action} gives up about {amount} of {objective} to {aim}{ending}"


def _is_for_safety(move: Move, mean: Array, sd: Array, loss: float) -> bool:
    """Whether the present point's lack of margin, at the limits' prices, accounts for much of the move's loss."""
    if move.subproblem is None or move.solution is None or move.backoff is None:
        return False
    shortfall = np.maximum(mean + move.backoff * sd, 0)
    return bool((mean[1:] > 0).any() or move.subproblem.prices(move.solution, move.backoff)[1] @ shortfall > 0.3 * loss)


def _action(problem: Problem, shift: Array, importance: Array) -> str:
    """Names the one or two inputs that matter most."""
    order = [i for i in np.argsort(-importance, kind="stable")[:2] if abs(shift[i]) > NOTICEABLE]
    order = order[:1] + [i for i in order[1:] if importance[i] > 0.5 * abs(importance[order[0]])]
    labels = [problem.statement.inputs.labels[problem.space.free[i]] for i in order]
    verbs = ["raising" if shift[i] > 0 else "lowering" for i in order]
    parts = [
        label if i and verb == verbs[0] else f"{verb} {label}"
        for i, (verb, label) in enumerate(zip(verbs, labels, strict=True))
    ]
    text = " and ".join(parts) or "holding the inputs"
    return text[0].upper() + text[1:]


def _lower(action: str) -> str:
    return f"the optimiser is {action[0].lower()}{action[1:]}"


def _limit_in_words(limited_by: list[str]) -> str:
    if not limited_by:
        return ""
    name, _, side = limited_by[0].rpartition(".")
    words = {
        "lower": f"the lower bound of {name}",
        "upper": f"the upper bound of {name}",
        "max_move": f"the max_move of {name}",
    }
    return "the trust region" if limited_by[0] == "trust_region" else words.get(side if name else "", limited_by[0])


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.2g}" if value < 10 else f"{value:.3g}"
