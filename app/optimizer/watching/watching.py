"""The one place that decides which measurements, readings and disturbances are taken at their word."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.room import Room
from app.optimizer.records import Decision, Finding, Measurement, OperatorLimit, Point, Situation, UnitState
from app.optimizer.stored import Stored
from app.optimizer.watching import constants, position
from app.optimizer.watching.disturbances import doubt_disturbances
from app.optimizer.watching.following import Following, check_following
from app.optimizer.watching.instruments import check_instruments
from app.optimizer.watching.units import Fleet, Orders, UnitRecord
from app.optimizer.watching.vouching import Question
from app.optimizer.watching.window import Window
from app.plant.definition import Mode, PlantDefinition
from app.plant.layout import Array
from app.plant.statement import Statement


class Watch(Stored):
    watched: int = 0  # the highest id that has been judged
    misplaced: list[int] = []  # measurements whose inputs were not believed
    units: dict[str, UnitRecord] = {}


@dataclass(frozen=True)
class Watched:
    watch: Watch
    measurements: Sequence[Measurement]  # the credible ones, with null for each reading that is not
    situation: Situation
    room: Room
    findings: list[Finding]
    flagged: set[int]
    lost: Finding | None  # why it is not known where the plant is, or under what conditions
    blind: Finding | None  # why an output that matters is not known
    questions: list[Question]  # about instruments that were vouched for
    fleet: Fleet | None = None  # if there are units

    def unit_states(self, statement: Statement, mode: Mode, decided: Point) -> dict[str, UnitState] | None:
        """Outside auto mode, what is decided is only a proposal."""
        if self.fleet is None or self.room.roster is None:
            return None
        served = statement.units.running(statement.inputs.flatten(decided)) if mode == "auto" else self.fleet.standing
        return self.fleet.states(self.room.roster, statement.inputs.labels, served) or None


def watch(
    definition: PlantDefinition,
    statement: Statement,
    state: Watch,
    measurements: Sequence[Measurement],
    situation: Situation,
    answer: Decision | None = None,
) -> Watched:
    """`answer` is the last step's."""
    measurements, situation, unsure, flagged = _with_true_disturbances(definition, measurements, situation)
    measurements = _without_withdrawn_readings(measurements, situation)
    window = Window.of(definition, statement, measurements, situation.accepted)

    believed = {i for i in window.ids.tolist() if i <= state.watched}.difference(state.misplaced)
    home = None if definition.start is None else statement.inputs.flatten(definition.start)
    doubts = position.judge_positions(window, believed, home)
    latest = len(measurements) - 1
    if latest in doubts:
        unsure.insert(0, position.finding(window, latest, doubts[latest]))
    misplaced = window.ids[sorted(doubts)].tolist()
    watched = int(window.ids.max(initial=state.watched))
    if doubts:
        reported, window = window.inputs[-1], window.only(~np.isin(window.ids, misplaced))
        situation = situation if home is not None else _with_a_position(window, situation, reported)

    instruments, following = check_instruments(window), check_following(window)
    if instruments.changes:
        situation = replace(situation, changes=[*situation.changes, *instruments.changes])
    held = [label for label, limit in _operator_limits(statement, situation) if limit.hold]
    astray = [finding for finding in following.findings if finding.variable not in held]
    unread = [_marked_if_accepted(window, finding) for finding in instruments.findings]
    room, fleet = _room(window, situation, following), None
    if len(statement.units):
        fleet = Fleet.seen_in(window, situation, _orders(definition, situation, answer), state.units, state.watched)
        room = replace(room, roster=fleet.roster(window, _operator_ends(statement, situation), room))
        astray = fleet.findings() + astray
    return Watched(
        watch=Watch(watched=watched, misplaced=misplaced, units=fleet.records if fleet else {}),
        measurements=_without_untrue_readings(window, instruments.untrue),
        situation=situation,
        room=room,
        findings=[*unsure, *unread, *astray, *_clock(measurements)],
        flagged={*flagged, *misplaced, *window.ids[instruments.untrue.any(axis=1)].tolist()},
        lost=next(iter(unsure), None),
        blind=next((finding for finding in unread if not finding.accepted), None),
        questions=instruments.questions,
        fleet=fleet,
    )


def _orders(definition: PlantDefinition, situation: Situation, answer: Decision | None) -> Orders:
    if answer is None:
        return Orders(situation.standing)
    if definition.mode != "auto":
        return Orders(situation.standing, answer.inputs)
    return Orders(situation.standing or answer.inputs, answer.switch.inputs if answer.switch else None)


def _without_withdrawn_readings(measurements: Sequence[Measurement], situation: Situation) -> Sequence[Measurement]:
    return [
        replace(m, outputs={name: value for name, value in m.outputs.items() if name not in situation.withdrawn[m.id]})
        if m.id in situation.withdrawn
        else m
        for m in measurements
    ]


def _with_a_position(credible: Window, situation: Situation, reported: Array) -> Situation:
    """An input that nothing credible has placed is taken to be where it was reported, for want of any other."""
    if situation.position is not None or not np.isnan(credible.inputs).any(axis=1).all():
        return situation
    layout = credible.statement.inputs
    known = credible.inputs[-1] if credible.measurements else layout.flatten(situation.standing or {})
    position = np.where(np.isnan(known), reported, known)
    return situation if np.isnan(position).any() else replace(situation, position=layout.record(position))


def _with_true_disturbances(
    definition: PlantDefinition, measurements: Sequence[Measurement], situation: Situation
) -> tuple[Sequence[Measurement], Situation, list[Finding], set[int]]:
    """Also what is wrong with the values that stand now, and the measurements that had to be changed."""
    if not definition.disturbances:
        return measurements, situation, [], set()
    cleaned, flagged, standing = [], set(), dict[str, float]()
    for measurement in measurements:
        standing |= measurement.disturbances
        if doubts := doubt_disturbances(definition, measurement.disturbances, situation.accepted):
            values = {name: value for name, value in measurement.disturbances.items() if name not in doubts}
            # Outputs that were read under unknown conditions teach nothing.
            measurement = replace(measurement, disturbances=values, outputs={})
            flagged.add(measurement.id)
        cleaned.append(measurement)
    doubts = doubt_disturbances(definition, standing | dict(situation.disturbances), situation.accepted)
    values = {name: value for name, value in situation.disturbances.items() if name not in doubts}
    return cleaned, replace(situation, disturbances=values), list(doubts.values()), flagged


def _without_untrue_readings(window: Window, untrue: NDArray[np.bool_]) -> Sequence[Measurement]:
    measurements, layout = list(window.measurements), window.statement.outputs
    for place in np.flatnonzero(untrue.any(axis=1)).tolist():
        readings = np.where(untrue[place] | np.isnan(window.outputs[place]), np.array(None), window.outputs[place])
        measurements[place] = replace(measurements[place], outputs=layout.split(readings.tolist()))
    return measurements


def _marked_if_accepted(window: Window, finding: Finding) -> Finding:
    """Whoever accepts that an output is lost lets the search go on without it, until it has been read again."""
    if finding.kind not in ("output_missing", "output_invalid"):
        return finding
    output = window.statement.outputs.labels.index(finding.variable or "")
    lowest, highest = window.statement.valid_outputs
    was_read = (window.outputs[:, output] >= lowest[output]) & (window.outputs[:, output] <= highest[output])
    last_read = window.ids[was_read].max(initial=0)
    is_accepted = any(at > last_read for at in window.accepted_at(finding.kind, finding.variable or ""))
    return finding.model_copy(update={"accepted": is_accepted})


def _clock(measurements: Sequence[Measurement]) -> list[Finding]:
    ahead = max((m.seconds_ahead for m in measurements[-3:]), default=0.0)
    if ahead <= constants.CLOCK_TOLERANCE:
        return []
    message = (
        f"A measurement was stamped {ahead / 3600:.2g} h ahead, so it is placed by its arrival. "
        "Check the sender's clock and time zone."
    )
    return [Finding(kind="clock_ahead", message=message)]


def _operator_limits(statement: Statement, situation: Situation) -> list[tuple[str, OperatorLimit]]:
    """For each input element. A limit on one element overrides that on its vector."""
    limits, layout = situation.operator_limits, statement.inputs
    if not limits:
        return []
    found = (
        (label, limits.get(label) or limits.get(name)) for label, name in zip(layout.labels, layout.names, strict=True)
    )
    return [(label, limit) for label, limit in found if limit is not None]


def _operator_ends(statement: Statement, situation: Situation) -> Array:
    """(2, inputs), infinite where there is none."""
    ends = np.outer([-np.inf, np.inf], np.ones(statement.inputs.size))
    for label, limit in _operator_limits(statement, situation):
        given = np.array([limit.lower, limit.upper], dtype=float)
        index = statement.inputs.labels.index(label)
        ends[:, index] = np.where(np.isnan(given), ends[:, index], given)
    return ends


def _room(window: Window, situation: Situation, following: Following) -> Room:
    statement = window.statement
    lower, upper = np.clip(_operator_ends(statement, situation), statement.lower, statement.upper)
    held = [label for label, limit in _operator_limits(statement, situation) if limit.hold]
    is_held = np.isin(statement.inputs.labels, held)
    is_pinned, pinned_at = is_held | following.is_stuck, np.full(len(lower), np.nan)
    if is_pinned.any():
        pinned_at[is_pinned] = np.clip(_where_they_stand(window, situation, is_held), statement.lower, statement.upper)[
            is_pinned
        ]
    trial = np.where(following.is_stuck & ~is_held, np.maximum(3 * following.tolerance, statement.resolution), 0.0)
    return Room(lower, upper, pinned_at, following.offset * ~is_pinned, trial)


def _where_they_stand(window: Window, situation: Situation, is_held: NDArray[np.bool_]) -> Array:
    """A held input keeps its setpoint. Echoing its reading would let an offset walk it away."""
    statement = window.statement
    if not window.measurements:
        return statement.inputs.flatten(situation.position or window.definition.start or {})
    ran = statement.inputs.flatten(situation.position) if situation.position else window.inputs[-1]
    asked = statement.inputs.flatten(window.measurements[-1].asked or {})
    return np.where(
        is_held & (np.abs(asked - ran) <= np.minimum(constants.BY_HAND * window.span, statement.max_move)), asked, ran
    )
