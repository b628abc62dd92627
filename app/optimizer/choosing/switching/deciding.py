"""When a switch is looked for. One that a limit needs is made at once. One that pays waits for an ordinary move."""

from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course, Declined, LastSwitch
from app.optimizer.choosing.deciding import Policy, decide
from app.optimizer.choosing.moves import Choice, Purpose
from app.optimizer.choosing.region import resume
from app.optimizer.choosing.switching.finding import Finder, Found
from app.optimizer.choosing.switching.visiting import toward_the_baseline
from app.optimizer.problem.problem import Problem, fingerprint
from app.optimizer.problem.room import Roster
from app.plant.known_region import KnownRegion
from app.plant.paths import STEPS_TO_SETTLE
from app.plant.switching.units import Flags

SHORT_OF_A_LIMIT = (Purpose.RECOVER, Purpose.LEAST_RISK, Purpose.GIVE_WAY, Purpose.NO_FEASIBLE_STEP)
FREE_TO_CHOOSE = (Purpose.IMPROVE, Purpose.TEST, Purpose.STAY, Purpose.PROPOSE_AGAIN, Purpose.ALL_REJECTED)


@dataclass(frozen=True)
class Decided:
    context: Context  # in the line-up of the choice
    choice: Choice
    proposal: "Decided | None" = None  # a switch that needs approval, although the mode is auto


def decide_with_units(context: Context, course: Course, policy: Policy) -> Decided:
    problem, roster = context.problem, context.problem.space.room.roster
    if roster is None or np.isnan(context.known.mean[:, 0]).all():
        return Decided(context, decide(context, course, policy))
    course = _with_rejections_noted(problem, roster, course)
    declined = [label for each in course.declined.values() if each.until > roster.present for label in each.units]
    free = ~roster.is_kept & (roster.wait == 0) & ~np.isin(problem.statement.inputs.labels, declined)
    is_asked = problem.statement.units.is_advisory & (problem.definition.mode == "auto")
    region = resume(context, course)
    finder = Finder(context, roster, region.radius)

    is_short = not _can_meet_the_known_constraints(problem)
    if is_short and (found := finder.needed(free & ~is_asked)):
        return _taking(found, Choice(found.move, region, course), roster)
    context = finder.with_the_best_loads()
    choice = decide(context, course, policy)
    is_short |= context.can_predict and choice.move.purpose in SHORT_OF_A_LIMIT
    is_due = not is_short and _has_answered(problem, roster)
    if context.test_point is not None and not is_short:
        is_its_turn = is_due and choice.move.purpose is Purpose.TO_THE_BASELINE
        found = toward_the_baseline(context, free & ~is_asked, region.radius) if is_its_turn else None
        return Decided(context, choice) if found is None else _taking(found, choice, roster)
    may_choose = is_due and choice.move.purpose in (*FREE_TO_CHOOSE, Purpose.WAIT)
    unhurried = free & (roster.stayed >= constants.TRIAL * _readings_in_a_move(problem))

    found = finder.needed(free & ~is_asked) if is_short else None
    if may_choose and choice.move.purpose is not Purpose.WAIT:
        found = finder.best(unhurried & ~is_asked, may_make_way=problem.definition.mode == "auto")
        choice = replace(choice, course=_with_favour_noted(problem, choice.course, is_favoured=found is not None))
        found = found if found and _has_waited(problem, choice.course, found, roster.running) else None
    elif is_short:
        choice = replace(choice, course=choice.course.but(favoured_since=None))
    decided = Decided(context, choice) if found is None else _taking(found, choice, roster)

    is_switching = found is not None and (found.switching.running != roster.running).any()
    if is_switching or not (free & is_asked).any() or not (is_short or may_choose):
        return decided
    asked = finder.needed(free) if is_short else finder.best(unhurried, may_make_way=False)
    if asked is None or not (is_asked & (asked.switching.running != roster.running)).any():
        return decided
    return replace(decided, proposal=_taking(asked, choice, roster))


def _has_answered(problem: Problem, roster: Roster) -> bool:
    """The last switch. An operator's mark that is being carried out is one too."""
    is_under_way = np.isinf(roster.wait).any() or (roster.running != roster.standing).any()
    return not is_under_way and bool(roster.stayed.min() >= _readings_in_a_move(problem))


def _taking(found: Found, choice: Choice, roster: Roster) -> Decided:
    problem, course = found.context.problem, choice.course.but(settled_at=None, returning_to=None)
    if (problem.space.running != roster.running).any():
        course = _after_a_switch(problem, course, found, roster.running)
    region = replace(choice.region, center=found.move.x)
    return Decided(found.context, Choice(found.move, region, course, choice.notices, found.switching))


def _can_meet_the_known_constraints(problem: Problem) -> bool:
    space = problem.space
    region, here = KnownRegion(problem.statement, space.disturbances), space.unscale(np.clip(problem.position, 0, 1))
    return region.contains(region.project(here[None], space.unscale(space.floor), space.unscale(space.ceiling))[0])


def _with_rejections_noted(problem: Problem, roster: Roster, course: Course) -> Course:
    declined, labels = {}, np.array(problem.statement.inputs.labels)
    for inputs in problem.rejected_inputs:
        key, is_switched = fingerprint(inputs.tolist()), problem.statement.units.running(inputs) != roster.standing
        new = Declined(units=labels[is_switched].tolist(), until=roster.present + constants.DECLINED_FOR)
        declined[key] = course.declined.get(key, new)
    return course.but(declined=declined)


# A backstop against chatter that the futures cannot foresee, as when a price or a demand is edited back and forth.
# Each switch that is soon undone doubles the time for which the next must first have been worth making.
# One that goes further the same way shows that the demand has moved on, so it need not wait and ends the patience.


def _now(problem: Problem) -> float:
    """In moves."""
    return max(m.id for m in problem.measurements) / _readings_in_a_move(problem)


def _readings_in_a_move(problem: Problem) -> float:
    return STEPS_TO_SETTLE / constants.TRIAL if problem.is_on_the_move else 1


def _patience(problem: Problem, course: Course) -> float:
    if course.last_switch is None:
        return 0.0
    forgiven = (_now(problem) - course.last_switch.at) / problem.tuning.horizon
    return float(course.last_switch.patience * 0.5**forgiven)


def _with_favour_noted(problem: Problem, course: Course, *, is_favoured: bool) -> Course:
    since = _now(problem) if course.favoured_since is None else course.favoured_since
    return course.but(favoured_since=since if is_favoured else None)


def _has_waited(problem: Problem, course: Course, found: Found, before: Flags) -> bool:
    if _direction(course, found, before) > 0:
        return True
    waited = -1 if course.favoured_since is None else _now(problem) - course.favoured_since
    return waited >= int(_patience(problem, course))


def _direction(course: Course, found: Found, before: Flags) -> int:
    """Positive if this switch and the last both add to the units that run, or both take away. Negative if opposed."""
    last, added = course.last_switch, int(found.switching.running.sum() - before.sum())
    return 0 if last is None else added * (len(last.started) - len(last.stopped))


def _after_a_switch(problem: Problem, course: Course, found: Found, before: Flags) -> Course:
    last, switching, patience = course.last_switch, found.switching, _patience(problem, course)
    labels, change = np.array(problem.statement.inputs.labels), switching.running.astype(int) - before
    started, stopped = labels[change > 0].tolist(), labels[change < 0].tolist()
    direction = _direction(course, found, before)
    if direction > 0:
        patience = 0.0
    elif last is not None and last.was_meant_to_last and _now(problem) - last.at <= constants.SOON:
        is_same_unit = not ({*started}.isdisjoint(last.stopped) and {*stopped}.isdisjoint(last.started))
        if is_same_unit or direction < 0:
            patience = 2 * patience + constants.SOON
    was_meant_to_last = switching.needed_by is None and not switching.is_a_trial
    record = LastSwitch(
        at=_now(problem), started=started, stopped=stopped, was_meant_to_last=was_meant_to_last, patience=patience
    )
    return course.but(last_switch=record, favoured_since=None)
