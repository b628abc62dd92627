"""What a reason says of starts and stops."""

import numpy as np

from app.optimizer.choosing.context import Context
from app.optimizer.choosing.moves import Choice, Purpose, Switching
from app.optimizer.explaining import constants
from app.optimizer.explaining.words import amount_of, capital, effect_of, listed
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.room import Roster
from app.optimizer.records import Decision
from app.optimizer.watching.watching import Watched
from app.plant.layout import Array
from app.plant.rates import seconds_per
from app.plant.signals import duration
from app.plant.switching.units import Flags


def with_the_situation(decision: Decision, watched: Watched, problem: Problem) -> Decision:
    """The grade, the state of each unit, and the switch that waits for approval."""
    update = {
        "grade": watched.situation.grade,
        "units": watched.unit_states(problem.statement, problem.definition.mode, decision.inputs),
    }
    decision = decision.model_copy(update=update)
    if (switch := decision.switch) is not None:
        decision.reason = f"{switch.reason} This waits for approval. Until then: {decision.reason}"
    return decision


def with_the_units(context: Context, choice: Choice, inputs: Array, reason: str) -> str:
    problem, roster = context.problem, context.problem.space.room.roster
    if roster is None:
        return reason
    sentences = []
    if (roster.running != roster.standing).any():
        sentences.append(f"{capital(_action(problem, roster.standing, roster.running))}, as the operator limits ask.")
    if (switching := choice.switching) is not None:
        action = _action(problem, roster.running, switching.running) or "sharing the load in another way"
        if choice.move.purpose is Purpose.MAKE_WAY:
            sentences.append(f"Shifting the load, to make way for {action}.")
            action = "that"
        if choice.move.purpose is Purpose.MAKE_WAY or (problem.space.running == switching.running).all():
            sentences.append(_why(problem, roster, switching, capital(action)))
    if _passes_max_move(problem, roster, inputs):
        sentences.append("The other units pass their max_move to take up the load.")
    if choice.move.status == "recovering":
        sentences += [reason, _what_bars_a_switch(problem, roster)]
    else:
        sentences.append(reason)
    return " ".join(filter(None, (sentence.strip() for sentence in sentences)))


def _passes_max_move(problem: Problem, roster: Roster, inputs: Array) -> bool:
    space = problem.space
    if space.position is None or (space.running == roster.standing).all():
        return False
    goes_on = problem.statement.units.may_stop & space.running & roster.standing
    return bool((np.abs(inputs - space.position) > problem.statement.max_move)[goes_on].any())


def _why(problem: Problem, roster: Roster, switching: Switching, action: str) -> str:
    if switching.needed_by is not None:
        return f"{action} is needed to meet {problem.row_name(switching.needed_by)}."
    if switching.is_for_a_test:
        return f"{action} brings back the baseline for the on/off test."
    action += ", with the switch that follows," * switching.is_a_first_step
    if switching.is_a_trial:
        expected = amount_of(problem, abs(switching.saving))
        return (
            f"{action} is a trial: it is expected to {'save' if switching.saving > 0 else 'cost'} {expected}, "
            f"give or take {amount_of(problem, switching.doubt)}. It is undone if it does not pay."
        )
    saving = f"{action} is expected to {effect_of(problem, switching.saving)}."
    cost = problem.statement.units.start_cost[switching.running != roster.running].sum()
    if not cost or switching.is_a_first_step:
        return saving
    payback = cost * seconds_per(problem.definition.objective_unit) / switching.saving
    return f"{saving} That pays for a start in {duration(payback)}."


def _action(problem: Problem, before: Flags, after: Flags) -> str:
    """Such as 'starting load[2] and stopping load[0]'."""
    labels, units = np.array(problem.statement.inputs.labels), problem.statement.units
    parts = [
        f"{verb} {listed(labels[which & units.may_stop].tolist())}"
        for verb, which in (("starting", after & ~before), ("stopping", before & ~after))
        if (which & units.may_stop).any()
    ]
    levels = units.levels(after)
    parts += [f"switching {labels[i]} to {levels[i]:g}" for i in np.flatnonzero((before != after) & ~units.may_stop)]
    return listed(parts)


def _what_bars_a_switch(problem: Problem, roster: Roster) -> str:
    waiting = np.flatnonzero((roster.wait > 0) & np.isfinite(roster.wait) & ~roster.is_kept)
    waits = [
        f"{problem.statement.inputs.labels[index]} must {'run' if roster.running[index] else 'rest'} "
        f"for another {duration(roster.wait[index])}"
        for index in waiting[np.argsort(roster.wait[waiting])][: constants.MOST_NAMED].tolist()
    ]
    return f"{listed(waits)}." if waits else ""
