"""Why a move was chosen, in a sentence or two. Every claim is read off the move's own numbers."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.choosing.constants import RISK_TOLERANCE
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.explaining import constants
from app.optimizer.explaining.binding import Binding
from app.optimizer.explaining.words import amount_of, capital, effect_of, listed
from app.optimizer.problem.constants import SAME_POINT
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Estimate, Finding
from app.plant.layout import Array
from app.plant.signals import duration

NONE_FEASIBLE = "No point is known to meet every limit, so the optimiser calls for"
NONE_SAFE = "No point nearby is known to be safe enough, so the optimiser calls for"
NONE_MEASURED = "No measurement shows yet that every limit is met, so the optimiser calls for"
FIXED_REASONS = {
    Purpose.RECHECK: "The last reading looks wild, so the setpoint stays as it was until another one checks it.",
    Purpose.AWAIT_CHANGE: "A change was reported, so the setpoint stays until a measurement shows its effect.",
    Purpose.NO_FEASIBLE_STEP: "No point within reach is predicted to meet every limit, so the best point is kept.",
    Purpose.ALL_REJECTED: "Every useful move has been rejected, so the plant stays where it is.",
}


@dataclass(frozen=True)
class Following:
    row: int  # an equality that the plant misses
    x: Array  # the nearest point that meets it


@dataclass(frozen=True)
class Facts:
    shift: Array  # from where the plant is to the setpoint, in scaled inputs
    mean: Array  # (2, rows): at the setpoint, and where the plant is or has to follow to
    sd: Array
    bindings: list[Binding]
    since_start: Estimate | None
    gain_left: float | None
    may_cost: float | None  # with bad luck, for a move that is made to learn
    following: Following | None
    time_left: float  # in seconds, until the next move is due

    @property
    def gain(self) -> float:
        return float(self.mean[1, 0] - self.mean[0, 0])

    @property
    def limit(self) -> str:
        return next((binding.words for binding in self.bindings if binding.words), "")


def reason(context: Context, move: Move, facts: Facts) -> str:
    if move.purpose is Purpose.WAIT:
        return f"The setpoint stays while the plant answers it. The next move is due in {duration(facts.time_left)}."
    said = _for_its_purpose(context, move, facts)
    if np.abs(facts.shift).max() <= constants.NOTICEABLE:
        return said
    if move.is_slowed:
        said += " A bolder move could cross a limit before the plant settles."
    if move.protects is not None:
        said += f" It comes sooner than move_every, to protect {context.problem.row_name(move.protects)}."
    return said


def _for_its_purpose(context: Context, move: Move, facts: Facts) -> str:
    problem, purpose = context.problem, move.first_purpose or move.purpose
    if purpose in FIXED_REASONS:
        return FIXED_REASONS[purpose]
    if purpose is Purpose.WAIT_FOR_READING:
        return _waiting(problem)
    if purpose is Purpose.KEEP and context.blind is not None:
        return held_because(context.blind)
    if purpose is Purpose.STAY:
        return _staying(problem, facts)

    if purpose in (Purpose.SWITCH, Purpose.MAKE_WAY):
        return ""  # the units' own sentence says it all

    action = _action(problem, facts.shift)
    if purpose is Purpose.RESUME_GRADE:
        return f"{capital(action)} to go back to the best point known for this grade, as far as max_move allows."
    if purpose is Purpose.TO_THE_BASELINE:
        return _for_a_test(context, move, action)
    if purpose is Purpose.BACK_FROM_THE_BASELINE:
        return f"The spell at the baseline is over. {capital(action)} to go back to the best point known."
    if purpose is Purpose.TRY_AN_INSTRUMENT:
        subject = context.question.label if context.question else "the instrument"
        return f"{capital(action)} to see whether the reading of {subject} responds."
    # The sentence stands beside the predicted risks, and must not deny them.
    looks_safe = context.budget.spent(facts.mean[:1], facts.sd[:1])[0] <= RISK_TOLERANCE
    none_known = NONE_MEASURED if looks_safe else NONE_FEASIBLE
    if purpose is Purpose.PROBE and move.status == "recovering":
        return f"{none_known} {action} a little to learn the response."
    if purpose is Purpose.PROBE:
        return f"{capital(action)} a little to learn how the plant responds.{_at_worst(problem, facts)}"
    if purpose is Purpose.RETURN:
        return f"{capital(action)} toward the best point known, as far as max_move allows."
    if purpose is Purpose.RETREAT:
        return (
            "The last reading looks wild, but it would put the plant too near a limit. "
            f"So the optimiser calls for {action} to a point that is safe either way, until the reading is checked."
        )
    if purpose is Purpose.GIVE_WAY:
        return _giving_way(problem, move, facts, action)
    if purpose is Purpose.LEAST_RISK and looks_safe:
        return (
            f"The plant may be too near a limit, so the optimiser calls for {action} to the safest point within reach."
        )
    if purpose is Purpose.LEAST_RISK:
        return f"{NONE_SAFE} {action} to find one that is.{_set_aside(problem, move)}"
    if purpose is Purpose.RECOVER:
        eased = _eased_limit(context, move, facts)
        excess = np.where(move.kept, np.nan_to_num(facts.mean[1] / context.surrogate.steepness), -np.inf)
        worst = problem.row_name(1 + int(np.argmax(excess[1:])))
        aim = f"to learn more of {worst}" if eased is None else f"to ease {problem.row_name(eased)}"
        return f"{none_known} {action} {aim}.{_set_aside(problem, move)}"
    return _following_and_trading(context, move, facts, capital(action))


def _for_a_test(context: Context, move: Move, action: str) -> str:
    if move.status != "holding":
        return f"{capital(action)} toward the baseline for the on/off test, as far as max_move and the limits allow."
    baseline = context.problem.space.locate(context.test_point)
    is_there = baseline is not None and np.abs(move.x - baseline).max() <= SAME_POINT
    return (
        f"The plant stays {'at the baseline' if is_there else 'as near to the baseline as it may'} for the on/off test."
    )


def held_because(finding: Finding) -> str:
    return f"The last setpoint is held, because {_first_sentence(finding)}"


def with_findings(sentence: str, findings: list[Finding]) -> str:
    """Followed by what the first few alarms say, unless it says that already."""
    return " ".join([sentence, *(said for said in map(_first_sentence, findings[:3]) if said not in sentence)])


def _first_sentence(finding: Finding) -> str:
    return finding.message.split(". ")[0].removesuffix(".") + "."


def _giving_way(problem: Problem, move: Move, facts: Facts, action: str) -> str:
    assert move.given_up is not None
    misses: dict[str, float] = {}
    for row in np.flatnonzero(move.given_up).tolist():
        misses[problem.row_name(row)] = max(misses.get(problem.row_name(row), 0.0), facts.mean[0, row])
    given = [
        f"{name} (by about {miss:.2g})" if miss else f"the safe distance from {name}" for name, miss in misses.items()
    ]
    ending = f"; {facts.limit} limits the move." if facts.limit else "."
    named = listed(given[: constants.MOST_NAMED])
    return f"Not every limit can be met within reach, so the optimiser gives up {named} and calls for {action}{ending}"


def _set_aside(problem: Problem, move: Move) -> str:
    names = [] if move.given_up is None else problem.limits.names(move.given_up)
    return f" Until then it gives up {listed(names[: constants.MOST_NAMED])}." if names else ""


def _waiting(problem: Problem) -> str:
    unread = np.flatnonzero(np.isnan(problem.values[problem.space.is_located]).all(axis=0))
    row = int(unread[0]) if len(unread) else 0
    name, needed = problem.row_name(row), problem.plant.uses_output[row]
    subject = f"The limit {name}" if row else f"The objective, {problem.definition.objective.expression[:60]},"
    if (~np.isnan(problem.outputs[:, needed]).any(axis=1)).any():
        return f"{subject} has no finite value at any reading, so the plant is held. Check its expression."
    return f"No measurement gives a value for {name} yet, so the plant is held until one does."


def _staying(problem: Problem, facts: Facts) -> str:
    objective = problem.row_name(0)
    held = f"; {facts.limit} holds it here" if facts.limit else ""
    left = "" if facts.gain_left is None else f" Up to about {amount_of(problem, facts.gain_left)} may be left to gain."
    if not held and facts.since_start is not None and abs(facts.since_start.mean) <= 2 * facts.since_start.sd:
        return f"Any gain in {objective} is lost in the noise, so the setpoint stays.{left}"
    return f"No move is expected to gain or teach enough to be worth making, so the setpoint stays{held}.{left}"


def _following_and_trading(context: Context, move: Move, facts: Facts, action: str) -> str:
    problem, following = context.problem, facts.following
    forced = 0 * facts.shift if following is None else following.x - problem.position
    if following is None or np.abs(forced).max() <= constants.NAMED_SHARE * np.abs(facts.shift).max():
        return _trading(context, move, facts, action)
    said = f"{action} keeps {problem.row_name(following.row)} met."
    is_slight = abs(facts.gain) < constants.WORTH_SAYING * context.surrogate.noise[0] and move.tested is None
    if is_slight or np.abs(facts.shift - forced).max() <= constants.NOTICEABLE:
        return said
    return f"{said} {_trading(context, move, facts, 'Against the shortest move that would, this one')}"


def _trading(context: Context, move: Move, facts: Facts, action: str) -> str:
    """For a move that is made for the sake of the objective."""
    problem, gain = context.problem, facts.gain
    objective, amount = problem.row_name(0), amount_of(problem, abs(gain))
    ending = f"; {facts.limit} limits the move." if facts.limit else "."
    if np.abs(facts.shift).max() <= constants.NOTICEABLE:
        about = "" if move.tested is None else f" about {problem.row_name(move.tested)}"
        return f"Staying here for another reading is expected to teach the most{about}{ending}"
    aim = "test whether a better point lies that way"
    if move.tested is not None:
        name = problem.row_name(move.tested)
        aim = f"test how much room {name} leaves there" if move.tested else f"test how {name} responds"
        ending += _at_worst(problem, facts)
    if np.isnan(gain):
        return f"{action} to {aim}{ending}"
    if gain > 0:
        also = "" if move.tested is None else f", and to {aim}"
        return f"{action} is expected to {effect_of(problem, gain)}{also}{ending}"
    eased = _eased_limit(context, move, facts)
    if eased is not None and problem.statement.known[eased]:
        return f"{action} gives up about {amount} of {objective} to meet {problem.row_name(eased)}."
    if eased is not None and (move.tested is None or facts.mean[1, eased] > 0):
        limit = problem.row_name(eased)
        return f"{action} gives up about {amount} of {objective} to keep a safe distance from the limit on {limit}."
    return f"{action} gives up about {amount} of {objective} to {aim}{ending}"


def _at_worst(problem: Problem, facts: Facts) -> str:
    if facts.may_cost is None:
        return " What that may cost is not known yet."
    if facts.may_cost == 0:
        return " Even with bad luck that costs nothing."
    return f" With bad luck that costs {amount_of(problem, facts.may_cost)}."


def _eased_limit(context: Context, move: Move, facts: Facts) -> int | None:
    """Of the rows that are too near where the plant is, the riskiest from which the move gets further and safer."""
    budget, statement = context.budget, context.problem.statement
    after, before = budget.violation_probability(facts.mean, facts.sd)
    is_too_near = np.where(statement.known, facts.mean[1] > 1e-3 * context.surrogate.steepness, before > budget.risk)
    eased = is_too_near & (facts.mean[0] < facts.mean[1]) & (after <= before) & move.kept
    eased[0] = False
    return int(np.argmax(before * eased)) if eased.any() else None


def _action(problem: Problem, shift: Array) -> str:
    """Such as 'raising F and T and lowering P', naming the inputs that move most."""
    sizes = np.abs(shift)
    if sizes.max() <= constants.NOTICEABLE:
        return "holding the inputs"
    moving = [i for i in np.argsort(-sizes, kind="stable") if sizes[i] > constants.NAMED_SHARE * sizes.max()]
    groups: dict[str, list[str]] = {}
    for index in moving[: constants.MOST_NAMED]:
        label = problem.statement.inputs.labels[problem.space.free[index]]
        groups.setdefault("raising" if shift[index] > 0 else "lowering", []).append(label)
    parts = [f"{verb} {listed(labels)}" for verb, labels in groups.items()]
    if (others := len(moving) - constants.MOST_NAMED) > 0:
        parts.append(f"moving {others} more input{'s' * (others > 1)}")
    return listed(parts)
