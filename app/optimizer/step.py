"""One step of the optimiser: from a plant's definition, memory and measurements to its next setpoint."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.deciding import after_serving, is_stopped_by_the_model
from app.optimizer.choosing.moves import BETWEEN_MOVES
from app.optimizer.choosing.switching.deciding import Decided, decide_with_units
from app.optimizer.explaining.decisions import describe, staying_at_start, with_alarms
from app.optimizer.explaining.reasons import held_because
from app.optimizer.explaining.settling import with_the_settling_time
from app.optimizer.explaining.switches import with_the_situation
from app.optimizer.guard import holding, judging, serving
from app.optimizer.learning.believing.fences import fences_around_violations
from app.optimizer.memory import Memory
from app.optimizer.paper.variants import policy_for, tools_for
from app.optimizer.problem.averages import ids_over_the_windows
from app.optimizer.problem.history import RECENT
from app.optimizer.problem.problem import Problem, fingerprint
from app.optimizer.records import Decision, Measurement, Notice, Situation, State, Switch
from app.optimizer.search.budget import RiskBudget
from app.optimizer.search.search import Known
from app.optimizer.understanding import pose, understand
from app.optimizer.watching.watching import Watched
from app.plant.definition import PlantDefinition


def step(
    definition: PlantDefinition,
    state: State,
    measurements: Sequence[Measurement],
    seed: int,
    situation: Situation | None = None,
) -> tuple[Decision, State]:
    """The same arguments give the same result. Raises NoStartError if there is neither a start nor a measurement."""
    situation = situation or Situation()
    stored = Memory.read(state)
    ledger, ids = stored.ledger, {m.id for m in measurements}
    try:
        with np.errstate(all="ignore"):
            problem, watched, memory = pose(definition, stored, measurements, situation)
            if watched.lost is not None:
                return holding.hold(definition, state, measurements, held_because(watched.lost), situation), state
            question = _question(problem, watched, memory, seed)
            if ledger.answer is not None and ledger.question == question and ids.issuperset(ledger.landmarks):
                return ledger.answer.model_copy(update={"notices": []}), state
            rng = np.random.default_rng([seed, ledger.moves])
            decision, memory = _work_out(problem, watched, memory, rng)
            decision = with_alarms(decision, watched, is_model_dropped=memory.fit.without_model)
            decision = with_the_situation(decision, watched, problem)
            decision = with_the_settling_time(decision, stored.fit, memory.fit, definition.steady_state)
        ledger = memory.ledger.but(
            moves=ledger.moves + 1, last_seen=max([ledger.last_seen, *ids]), question=question, answer=decision
        )
        new_state = replace(memory, ledger=ledger).written()
        json.dumps(new_state, allow_nan=False)  # raises ValueError rather than store or serve a NaN
    except (np.linalg.LinAlgError, ArithmeticError, ValueError, RuntimeError) as error:
        reason = "The calculation failed, so the last safe point is held."
        decision = holding.hold(definition, state, measurements, reason, situation)
        decision.notices.append(Notice(kind="solve_failed", message=f"{reason} {type(error).__name__}: {error}"[:500]))
        # The next try starts its fit afresh, in case the stored hyperparameters were the cause.
        return decision, {**state, "hyperparameters": None, "open_move": None, "settled_at": None, "answer": None}
    return decision, new_state


def _work_out(problem: Problem, watched: Watched, memory: Memory, rng: np.random.Generator) -> tuple[Decision, Memory]:
    space, ledger, situation = problem.space, memory.ledger, watched.situation
    if not len(problem.observations) or not space.size:
        here = (
            space.position if problem.measurements and space.position is not None else space.first_point(problem.values)
        )
        decision = staying_at_start(problem, holding.allowed(space, here))
        return decision, replace(memory, course=memory.course.but(open_move=None))

    # Believe and learn.
    understood = understand(problem, memory, rng)
    surrogate, belief, problem = understood.surrogate, understood.verdict.belief, understood.surrogate.problem

    # Decide.
    fences = fences_around_violations(problem, understood.verdict)
    context = Context(
        problem=problem,
        surrogate=surrogate,
        budget=RiskBudget(surrogate),
        known=Known.of(surrogate, fences),
        fences=fences,
        verdict=understood.verdict,
        blind=watched.blind,
        question=next(iter(watched.questions), None),
        move_number=ledger.moves,
        last_seen=ledger.last_seen,
        last_setpoint=situation.standing or (ledger.answer.inputs if ledger.answer else None),
        open_setpoint_id=situation.open_setpoint_id,
        test_point=situation.test_point,
        rng=rng,
        tools=tools_for(problem.tuning),
    )
    decided = decide_with_units(context, memory.course, policy_for(problem.tuning))
    context, choice = decided.context, decided.choice
    if is_stopped_by_the_model(context, choice):
        ledger = ledger.but(last_seen=max(m.id for m in problem.measurements))
        course = choice.course.restarted().but(open_move=None)
        memory = Memory(ledger, memory.watch, belief, understood.fit.with_the_model_dropped(), course)
        return _work_out(problem.without_model(), watched, memory, rng)

    # Guard.
    context = context.between_moves() if choice.move.purpose in BETWEEN_MOVES else context
    choice, inputs = judging.judge(context, choice)

    # Explain.
    decision, predicted_decrease = describe(context, choice, inputs)
    decision.switch = _as_proposed(decided.proposal) if decided.proposal else None

    ledger = ledger.but(
        origin=ledger.origin or problem.statement.inputs.record(problem.origin_inputs),
        landmarks=sorted({*surrogate.training.ids.tolist(), *belief.witnesses, *belief.shocks}),
        asked_at=problem.tempo.asked_at,
        averaged=ids_over_the_windows(problem),
    )
    course = after_serving(context, choice, decision.inputs, predicted_decrease)
    decision.inputs = problem.statement.inputs.record(serving.with_trials(context, choice.move, inputs))
    return decision, Memory(ledger, memory.watch, belief, understood.fit, course)


def _as_proposed(proposal: Decided) -> Switch:
    decision, _ = describe(proposal.context, *judging.judge(proposal.context, proposal.choice))
    return Switch.model_validate(decision, from_attributes=True)


def _question(problem: Problem, watched: Watched, memory: Memory, seed: int) -> str:
    """Older measurements come and go with the landmarks, so only the latest ones count as part of the question."""
    ids = [m.id for m in problem.measurements]
    situation = [array.tobytes() for array in (problem.space.disturbances, problem.position, *problem.rejected_inputs)]
    told = watched.situation
    people = [*told.operator_limits.items(), *told.accepted, *told.changes, *sorted(told.withdrawn.items())]
    timing = problem.definition.steady_state
    people += [timing.settling, timing.time_between_moves] if timing.time_between_moves else []
    people += [told.grade] if told.grade is not None else []
    people += [sorted(told.test_point.items())] if told.test_point is not None else []
    people += [roster.running.tobytes(), roster.wait.tobytes()] if (roster := watched.room.roster) else []
    return fingerprint(memory.ledger.terms, seed, ids[-RECENT:], max(ids, default=0), [*situation, *people])
