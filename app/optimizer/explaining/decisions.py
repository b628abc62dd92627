"""A chosen move as the decision that the user gets."""

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Choice, Move, Purpose
from app.optimizer.choosing.pacing import time_left
from app.optimizer.explaining.binding import bindings
from app.optimizer.explaining.broken import broken_limits
from app.optimizer.explaining.parameters import estimates
from app.optimizer.explaining.predictions import gain_since_start, predictions
from app.optimizer.explaining.reasons import Facts, Following, reason, with_findings
from app.optimizer.explaining.switches import with_the_units
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.ramp import rows_on_the_ramp
from app.optimizer.records import Best, Decision, Estimate, Explanation, Finding, TrustRegion
from app.optimizer.watching.watching import Watched
from app.plant.layout import Array
from app.plant.statement import ROUNDING


def describe(context: Context, choice: Choice, inputs: Array) -> tuple[Decision, float]:
    """The decision, and how much less than the region's centre its setpoint is predicted to cost."""
    problem, surrogate, move, region = context.problem, context.surrogate, choice.move, choice.region
    x, center = problem.space.reached_by(inputs), problem.space.record(region.center)
    conditions = problem.space.conditions(np.array([x, problem.position, region.center]))
    if len(units := problem.statement.units.index) and problem.space.position is not None:
        conditions[1, units] = problem.space.position[units]  # in its own line-up
    following = _following(problem, conditions[1]) if move.purpose is not Purpose.SWITCH else None
    if following is not None:
        conditions[1] = problem.space.conditions(following.x[None])[0]
    mean, sd = surrogate.predict_under(conditions)
    has_read_all = move.purpose is not Purpose.WAIT_FOR_READING
    facts = Facts(
        shift=x - problem.position,
        mean=mean[:2],
        sd=sd[:2],
        bindings=bindings(surrogate, move, mean[0], sd[0]),
        since_start=gain_since_start(surrogate) if has_read_all else None,
        gain_left=move.gain_left,
        may_cost=_may_cost(context, move, x, problem.position if following is None else following.x),
        following=following,
        time_left=time_left(context, choice.course) if move.purpose is Purpose.WAIT else 0.0,
    )
    explanation = Explanation(
        expected_gain=facts.gain if np.isfinite(facts.gain) else None,
        limited_by=[binding.name for binding in facts.bindings],
        shadow_prices={binding.name: binding.price for binding in facts.bindings if binding.price is not None},
        worth_of_one_percent={binding.name: binding.worth for binding in facts.bindings if binding.worth} or None,
        gain_left=move.gain_left,
        may_cost=facts.may_cost,
        saving=choice.switching.saving if choice.switching and choice.switching.is_for_a_saving else None,
    )
    best = Estimate(mean=problem.statement.sign * mean[2, 0], sd=sd[2, 0]) if np.isfinite(mean[2, 0]) else None
    on_the_ramp = rows_on_the_ramp(problem, choice.course.grade_after)
    decision = Decision(
        status=move.status,
        inputs=problem.statement.inputs.record(inputs),
        reason=with_the_units(context, choice, inputs, reason(context, move, facts)),
        predicted=predictions(surrogate, context.budget, problem.space.conditions(x[None]))[0]
        if has_read_all
        else None,
        best=Best(inputs=center, objective=best if has_read_all else None),
        trust_region=TrustRegion(center=center, radius=region.radius),
        explanation=explanation,
        gain_since_start=facts.since_start,
        parameters=(problem.has_model and estimates(problem.statement, problem.nominal.parameters)) or None,
        notices=[*context.verdict.notices, *choice.notices],
        flagged=sorted(context.verdict.flagged),
        alarms=broken_limits(surrogate, on_the_ramp),
        on_the_ramp=problem.limits.names(on_the_ramp) or None,
    )
    return decision, float(np.nan_to_num(mean[2, 0] - mean[0, 0]))


def _following(problem: Problem, here: Array) -> Following | None:
    """If the plant misses an equality, as when a demand has changed, staying is no choice to compare a move with."""
    statement, space = problem.statement, problem.space
    if not statement.is_equality.any():
        return None
    misses = np.where(statement.is_equality, statement.known_values(here[None])[0] / statement.sizes, 0.0)
    x = space.allowed_near(problem.position[None])[0]
    is_met = space.known_region.contains(space.conditions(x[None])[0, : statement.inputs.size])
    return Following(int(np.argmax(misses)), x) if is_met and misses.max() > ROUNDING else None


def _may_cost(context: Context, move: Move, x: Array, instead_of: Array) -> float | None:
    """With no model and one measurement, any figure would be made up."""
    has_a_basis = context.problem.has_model or len(context.surrogate.training) > 1
    if (move.first_purpose or move.purpose) not in (Purpose.TEST, Purpose.PROBE) or not has_a_basis:
        return None
    loss = context.budget.loss_at_risk(x, instead_of)
    return max(loss, 0.0) if np.isfinite(loss) else None


def staying_at_start(problem: Problem, inputs: Array) -> Decision:
    """For a plant with nothing to learn from, or nothing to move."""
    start = problem.statement.inputs.record(inputs)
    if not problem.space.size:
        why = "Every input is fixed by equal bounds, so there is nothing to move."
    elif problem.measurements:
        why = "No measurement has every input and a usable reading yet, so the plant stays where it is."
    else:
        why = "There is no measurement yet, so run the plant at its start and post the result."
    return Decision(
        status="initializing" if problem.space.size else "holding",
        inputs=start,
        reason=why,
        best=Best(inputs=start),
        trust_region=TrustRegion(center=start, radius=problem.tuning.probe_size),
    )


def with_alarms(decision: Decision, watched: Watched, *, is_model_dropped: bool) -> Decision:
    findings = [*watched.findings, *decision.alarms]
    reason_given = with_findings(decision.reason, findings)
    if is_model_dropped:
        message = "The model has no answer where the plant runs or is heading, so data alone is used. Check the model."
        findings.append(Finding(kind="model_dropped", message=message))
    flagged = sorted(watched.flagged.union(decision.flagged))
    return decision.model_copy(update={"reason": reason_given, "alarms": findings, "flagged": flagged})
