"""An operator's answer to a proposal. No served setpoint changes: either answer leads to a new one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from app.service import modes
from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import ConflictError, NotFoundError
from app.service.setpoints import issue, solve, switched_by
from app.store import setpoints
from app.store.setpoints import StoredSetpoint

REJECTIONS_REMEMBERED = 20
_TRIES = 4


def approve(service: Service, plant_id: str, setpoint_id: int, actor: str, reason: str | None) -> StoredSetpoint:
    """Issue the setpoint that carries the proposed move."""
    with _answering(service, plant_id, actor) as change:
        plant = change.plant
        proposed = _proposal(change, setpoint_id)
        if (answer := _approval_of(change, proposed)) is not None:
            return answer  # a retry
        proposed = _as_it_stands(change, proposed)
        if proposed.revision != plant.revision:
            raise _out_of_date(setpoint_id)
        if change.now >= proposed.expires_at:
            raise ConflictError(f"Proposal {setpoint_id} has expired, as its data is stale. Post a new measurement.")
        change.raise_revision()
        decision = _once_approved(change, proposed)
        inputs = decision["inputs"]
        if proposed.mode != "auto":
            plant.held = modes.held_at(inputs, plant.held["measurement_id"] if plant.held else None, approved=inputs)
        message = f"Approved proposal {setpoint_id}." + (f" Reason: {reason}" if reason else "")
        change.log("proposal_approved", message, setpoint_id=setpoint_id, inputs=inputs, reason=reason)
        approved = replace(
            proposed,
            id=plant.last_setpoint_id + 1,
            revision=plant.revision,
            created_at=change.now,
            origin="approval",
            step_id=proposed.id,
            approved=True,
            inputs=inputs,
            decision=decision,
        )
        issue(change, approved)
        return approved


def _once_approved(change: Change, proposed: StoredSetpoint) -> dict[str, Any]:
    decision = {key: value for key, value in proposed.decision.items() if key != "switch"}
    decision |= proposed.decision.get("switch", {})
    for label, runs in switched_by(change.definition, proposed).items():
        unit = decision["units"].get(label, {}) | {"state": "starting" if runs else "stopping", "may_switch_at": None}
        decision["units"] = decision["units"] | {label: unit}
    return decision


def reject(service: Service, plant_id: str, setpoint_id: int, actor: str, reason: str) -> int:
    """Bar the proposed move from being offered again, and return the plant's revision."""
    with _answering(service, plant_id, actor) as change:
        plant = change.plant
        proposed = _as_it_stands(change, _proposal(change, setpoint_id))
        if setpoint_id not in plant.rejected_ids:
            if proposed.revision != plant.revision:
                raise _out_of_date(setpoint_id)
            change.raise_revision()
            plant.rejected_ids = [*plant.rejected_ids, setpoint_id][-REJECTIONS_REMEMBERED:]
            message = f"Rejected proposal {setpoint_id}. Reason: {reason}"
            change.log("proposal_rejected", message, setpoint_id=setpoint_id, inputs=proposed.proposal, reason=reason)
        return plant.revision


@contextmanager
def _answering(service: Service, plant_id: str, actor: str) -> Iterator[Change]:
    """Where a proposal outlasts readings, those that have come since the last step must first confirm it."""
    for tries_left in reversed(range(_TRIES)):
        with changing(service, plant_id, actor) as change:
            is_behind = (change.plant.outlook or {}).get("revision", 0) < change.plant.revision
            if not (is_behind and tries_left and _lasting_proposal(change)):
                yield change
                return
        service.solvers.submit(partial(solve, service, plant_id), key=plant_id).result()


def _as_it_stands(change: Change, proposed: StoredSetpoint) -> StoredSetpoint:
    """The latest setpoint, if it and all since `proposed` have carried the same proposal."""
    still_open = _lasting_proposal(change)
    return (
        _proposal(change, change.plant.last_setpoint_id) if still_open and still_open["id"] <= proposed.id else proposed
    )


def _lasting_proposal(change: Change) -> dict[str, Any] | None:
    """The open one, if it outlasts readings: a start or a stop does, and any where moves are paced."""
    proposed = (change.plant.outlook or {}).get("proposed")
    return (
        proposed if proposed and ("switched" in proposed or change.definition.steady_state.time_between_moves) else None
    )


def _approval_of(change: Change, proposed: StoredSetpoint) -> StoredSetpoint | None:
    latest = setpoints.get(change.connection, change.plant.id, change.plant.last_setpoint_id)
    if latest is None or not latest.approved:
        return None
    if switched := switched_by(change.definition, proposed):
        return (
            latest if switched == switched_by(change.definition, replace(proposed, decision=latest.decision)) else None
        )
    if latest.inputs != proposed.proposal:
        return None
    if change.definition.steady_state.time_between_moves:
        return latest
    is_its_answer = latest.id == proposed.id + 1 and latest.origin == "approval"
    return latest if is_its_answer and latest.revision == change.plant.revision else None


def _proposal(change: Change, setpoint_id: int) -> StoredSetpoint:
    setpoint = setpoints.get(change.connection, change.plant.id, setpoint_id)
    if setpoint is None:
        raise NotFoundError(f"Plant '{change.plant.id}' has no setpoint {setpoint_id}. Read the current setpoint.")
    if setpoint.proposal is None:
        raise ConflictError(f"Setpoint {setpoint_id} holds no proposal. Only advisory mode and units propose moves.")
    return setpoint


def _out_of_date(setpoint_id: int) -> ConflictError:
    return ConflictError(
        f"Proposal {setpoint_id} is out of date: it was answered, or the plant's data or definition has changed. "
        "Read the current setpoint."
    )
