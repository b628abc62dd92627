"""Finding a revision's setpoint: solve with no lock, then store it unless someone else was first."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from app.optimizer.guard import holding
from app.optimizer.records import Decision, Explanation, NoStartError, Notice, Point
from app.plant.definition import PlantDefinition, Range
from app.plant.errors import DefinitionError
from app.plant.layout import Layout
from app.plant.switching.units import Units
from app.service import alarms, metrics, modes, snapshot
from app.service.change import Change, archived, changing, no_such_plant
from app.service.context import Service
from app.service.errors import ConflictError
from app.service.freshness import fresh_until
from app.service.reporting import baselines
from app.service.snapshot import Snapshot
from app.service.solving.arguments import Arguments
from app.service.solving.solvers import SolveFailedError
from app.store import measurements, setpoints
from app.store.plants import Plant
from app.store.setpoints import Current, Origin, StoredSetpoint

ACTOR = "optimizer"
CHECKPOINT_EVERY = 20
"""A step's state is kept this often. Replay recomputes the states between, which keeps rows small."""
OFF = "The optimiser is switched off, so the plant stays where it is."


@dataclass(frozen=True)
class Outcome:
    origin: Origin
    decision: Decision
    state: str | None = None


def current(service: Service, plant_id: str) -> Current:
    with service.database.read() as connection:
        found = setpoints.current(connection, plant_id)
    if found is None:
        raise no_such_plant(plant_id)
    if found.archived:
        raise archived(plant_id)
    if not found.can_start:
        raise _no_start()
    return found


def _no_start() -> ConflictError:
    message = "No point with every input is known to start from. Post a measurement, or add `start` to the definition."
    return ConflictError.at("start", message)


def solve(service: Service, plant_id: str) -> StoredSetpoint | None:
    """The setpoint of the plant's present revision, or None if a change overtook the solve."""
    taken = snapshot.take(service, plant_id)
    plant = taken.plant
    if plant.outlook and plant.outlook["revision"] == plant.revision:
        return current(service, plant_id).setpoint
    try:
        outcome = _decide(service, taken.arguments)
    except NoStartError:
        raise _no_start() from None
    held, limits_broken = None, taken.arguments.limits_broken(outcome.decision)
    if taken.arguments.definition.mode != "auto":
        held = modes.next_held(plant.held, taken.arguments)

    lacks_a_baseline = outcome.origin == "step" and baselines.lacks_one(plant)
    position = baselines.position_of(taken.arguments) if lacks_a_baseline else None

    with changing(service, plant_id, ACTOR) as change:
        if change.plant.last_setpoint_id != plant.last_setpoint_id:
            return setpoints.get(change.connection, plant_id, change.plant.last_setpoint_id)
        # New data does not void the solve, or a plant that is posted to without pause would never get a setpoint.
        if _decided_by_people(change.plant) != _decided_by_people(plant):
            return None
        if position is not None:
            baselines.fix_the_first(change, position, plant.revision, is_within_limits=not limits_broken)
        setpoint = _store(change, taken, outcome, held, limits_broken)
        broken = [name for name in limits_broken if name not in (outcome.decision.on_the_ramp or ())]
        change.plant.outlook = (change.plant.outlook or {}) | {"limits_broken": broken}
        return setpoint


def _decided_by_people(plant: Plant) -> tuple[object, ...]:
    said = plant.rejected_ids, plant.operator_limits, plant.acceptances, plant.last_change_id
    return plant.version, plant.grade, plant.onoff_tests, *said


def _decide(service: Service, arguments: Arguments) -> Outcome:
    if arguments.definition.mode == "off":
        return Outcome("off", _hold(arguments, OFF))
    try:
        answer, state = service.solvers.call("step", arguments)
        return Outcome("step", _verified(arguments.definition, answer), state)
    except SolveFailedError as failure:
        reason = f"The solver {failure}, so the plant holds at its last safe point."
    except DefinitionError as error:
        reason = f"The definition no longer works, so the plant holds at its last safe point ({error})."
    notices = [Notice(kind="solve_failed", message=reason)]
    return Outcome("failure", _hold(arguments, reason).model_copy(update={"notices": notices}))


def _hold(arguments: Arguments, reason: str) -> Decision:
    state = json.loads(arguments.state)
    return holding.hold(arguments.definition, state, arguments.unpacked(), reason, arguments.situation)


def _verified(definition: PlantDefinition, answer: str) -> Decision:
    """The last check before a DCS: every number is finite, and every input within its bounds."""
    try:
        decision = Decision.model_validate_json(answer)
    except ValidationError:
        raise SolveFailedError("error", "gave a number that is not finite") from None
    for point in (decision.inputs, *([decision.switch.inputs] if decision.switch else [])):
        for name, item in definition.inputs.items():
            values = np.broadcast_to(point.get(name, np.nan), item.size or 1).tolist()
            if not all(map(Range.holds, item.ranges, values)):
                raise SolveFailedError("error", f"gave {name} outside its bounds")
    return decision


def _store(
    change: Change, taken: Snapshot, outcome: Outcome, held: dict[str, Any] | None, limits_broken: list[str]
) -> StoredSetpoint:
    plant, decision = change.plant, outcome.decision
    inputs = held["inputs"] if held else decision.inputs
    is_a_hold = outcome.origin != "step" or (decision.status == "holding" and decision.predicted is None)
    if held and (is_a_hold or _is_same(change.definition, inputs, decision.inputs)):
        update: dict[str, Any] = {"inputs": inputs}
        if outcome.origin != "step":
            update |= {"predicted": None, "explanation": Explanation()}
        decision = decision.model_copy(update=update)
    plant.held = held

    setpoint_id = plant.last_setpoint_id + 1
    is_step = outcome.origin == "step"
    standing = alarms.update(change, decision.alarms, is_whole=is_step, still_broken=limits_broken if is_a_hold else ())
    setpoint = StoredSetpoint(
        plant_id=plant.id,
        id=setpoint_id,
        revision=taken.plant.revision,
        version=plant.version,
        created_at=change.now,
        expires_at=fresh_until(taken.plant, change.now),
        mode=change.definition.mode,
        origin=outcome.origin,
        step_id=setpoint_id if is_step and inputs == decision.inputs else None,
        approved=held is not None and held["approved"] == inputs,
        inputs=inputs,
        decision=stored_form(decision) | {"alarms": standing},
    )
    for notice in decision.notices:
        details = notice.model_dump(include={"measurement_id", "outputs"})
        change.log(notice.kind, notice.message, setpoint_id=setpoint_id, **details)
    if is_step:
        checkpoint = taken.arguments.state if plant.steps % CHECKPOINT_EVERY == 0 else None
        issue(change, setpoint, taken.basis(), checkpoint)
        change.optimizer_state = outcome.state
        plant.steps += 1
        plant.open_setpoint_id = setpoint_id
    else:
        issue(change, setpoint)
    flagged = set(decision.flagged)
    measurements.mark(change.connection, plant.id, flagged - taken.flagged, flagged=True)
    measurements.mark(change.connection, plant.id, taken.flagged - flagged, flagged=False)
    return setpoint


def _is_same(definition: PlantDefinition, first: Point, second: Point) -> bool:
    """Whether the points differ by rounding alone, which is no move to ask an operator about."""
    return all(
        np.all(np.abs(np.subtract(first[name], second[name])) <= 1e-9 * np.array(item.spans))
        for name, item in definition.inputs.items()
    )


def stored_form(decision: Decision) -> dict[str, Any]:
    """Notices go to the event log, and flags to the measurements. Alarms get their times from the service."""
    return decision.model_dump(mode="json", exclude={"notices", "flagged", "alarms"}, exclude_none=True)


def issue(
    change: Change, setpoint: StoredSetpoint, basis: dict[str, Any] | None = None, checkpoint: str | None = None
) -> None:
    plant, decision = change.plant, setpoint.decision
    setpoints.insert(change.connection, setpoint, basis, checkpoint)
    plant.last_setpoint_id = setpoint.id
    earlier_gain = plant.outlook["gain"] if plant.outlook and setpoint.origin in ("off", "failure") else None
    is_news, proposed = _is_news(change, setpoint), _proposed(change, setpoint)
    plant.outlook = (plant.outlook or {}) | {
        "revision": setpoint.revision,
        "step_id": setpoint.step_id,
        "status": decision["status"],
        "reason": decision["reason"],
        "gain": decision.get("gain_since_start", earlier_gain),
        "proposal": setpoint.proposal is not None,
        "inputs": setpoint.inputs,
        "sent": _sent(plant, setpoint),
        "proposed": proposed,
        "on_the_ramp": decision.get("on_the_ramp", []),
    }
    if units := decision.get("units"):
        plant.outlook["running"] = [label for label, unit in units.items() if unit["state"] in ("running", "starting")]
    if is_news:
        is_proposed = proposed is not None and (proposed["id"] == setpoint.id or "switch" not in decision)
        kind, inputs = ("move_proposed", setpoint.proposal) if is_proposed else ("setpoint_issued", setpoint.inputs)
        details = {"setpoint_id": setpoint.id, "status": decision["status"], "inputs": inputs}
        change.log(kind, decision["reason"], **details)
    metrics.SETPOINTS.labels(decision["status"]).inc()


def _is_news(change: Change, setpoint: StoredSetpoint) -> bool:
    """Between moves each reading brings a setpoint, most of which repeat the last."""
    before = change.plant.outlook
    if not before or not change.definition.steady_state.time_between_moves or setpoint.origin == "approval":
        return True
    last = before["status"], before.get("inputs"), (before.get("proposed") or {}).get("inputs")
    return last != (setpoint.decision["status"], setpoint.inputs, setpoint.proposal)


def _proposed(change: Change, setpoint: StoredSetpoint) -> dict[str, Any] | None:
    """The open proposal, and the first of the setpoints in a row that have carried it.

    A start or a stop stays the same proposal, although the loads that go with it follow the plant.
    """
    before = (change.plant.outlook or {}).get("proposed")
    if setpoint.proposal is None:
        return None
    switched = switched_by(change.definition, setpoint)
    is_same = before and (before.get("switched") == switched if switched else before["inputs"] == setpoint.proposal)
    first = before["id"] if before and is_same else setpoint.id
    return {"inputs": setpoint.proposal, "id": first} | ({"switched": switched} if switched else {})


def switched_by(definition: PlantDefinition, setpoint: StoredSetpoint) -> dict[str, bool]:
    """The units that its proposal starts or stops, and whether each then runs."""
    if setpoint.proposal is None or "units" not in setpoint.decision:
        return {}
    layout = Layout.of(definition.inputs)
    before, after = Units(definition, layout).running(layout.table([setpoint.inputs, setpoint.proposal])).tolist()
    return {label: new for label, old, new in zip(layout.labels, before, after, strict=True) if new != old}


def _sent(plant: Plant, setpoint: StoredSetpoint) -> dict[str, Any] | None:
    """What the plant is meant to follow, and since when. Nobody need follow a point that is merely held."""
    if setpoint.mode != "auto" and not setpoint.approved:
        return None
    before = (plant.outlook or {}).get("sent")
    if before and before["inputs"] == setpoint.inputs:
        return before
    return {"inputs": setpoint.inputs, "time": setpoint.created_at.isoformat()}
