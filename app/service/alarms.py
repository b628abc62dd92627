"""What is wrong with a plant now, since when, and what people have said of it."""

from collections.abc import Callable, Collection
from typing import Any

from app.optimizer.records import Finding
from app.service import metrics, waiting
from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import ConflictError, InvalidError
from app.service.overrides import OVERRIDES
from app.store import measurements

Alarm = dict[str, Any]
ACCEPTANCES_KEPT = 50
KEPT = ("since", "accepted", "acknowledged_by", "acknowledged_at")
"""What an alarm keeps from one setpoint to the next."""
OF_WHOLE_STEPS = ("model_dropped", "settling_time_short")
SIGNAL_STATES = {"output_frozen": "frozen", "output_invalid": "bad"}
"""The alarms that raw samples report as `signal_flagged`, with the `state` that they give there."""


def update(change: Change, findings: list[Finding], *, is_whole: bool, still_broken: Collection[str]) -> list[Alarm]:
    """Raise the new ones and clear those that are gone. Only a whole step can judge the model and the settling time.

    A hold judges no limit, so the alarms of those that are `still_broken` stand.
    """

    def stands(kind: str, variable: str | None) -> bool:
        return (kind in OF_WHOLE_STEPS and not is_whole) or (kind == "limit_broken" and variable in still_broken)

    return _replace(change, findings, stands)


def update_the_wait(change: Change) -> None:
    """As samples arrive. While they give no measurement, nothing else would put the setpoint's alarms out of date."""
    before = {alarm["kind"] for alarm in change.plant.alarms or ()}.intersection(waiting.KINDS)
    if before != {finding.kind for finding in waiting.findings(change.plant)}:
        _replace(change, [], lambda kind, _: kind not in waiting.KINDS)
        change.raise_revision()


def _replace(change: Change, findings: list[Finding], stands: Callable[[str, str | None], bool]) -> list[Alarm]:
    plant = change.plant
    before = {(alarm["kind"], alarm["variable"]): alarm for alarm in plant.alarms or ()}
    now = {key: alarm for key, alarm in before.items() if stands(*key)}
    findings = [*findings, *waiting.findings(plant)]
    for finding in findings:
        key = (finding.kind, finding.variable)
        is_new = key not in before or _is_raised_again(before[key], finding)
        earlier = {"since": change.now.isoformat(), "accepted": finding.accepted} if is_new else before[key]
        now[key] = finding.model_dump(mode="json") | {name: earlier[name] for name in KEPT if name in earlier}
        now[key]["accepted"] |= finding.accepted
        if is_new:
            change.log("alarm_raised", finding.message, alarm=finding.kind, variable=finding.variable)
            metrics.ALARMS.labels(finding.kind).inc()
            if state := SIGNAL_STATES.get(finding.kind):
                change.log("signal_flagged", finding.message, variable=finding.variable, state=state)
    for kind, variable in (key for key in before if key not in now):
        change.log("alarm_cleared", f"The alarm {_name(kind, variable)} has cleared.", alarm=kind, variable=variable)
    if now or before:
        plant.alarms = list(now.values())
    return list(now.values())


def _is_raised_again(alarm: Alarm, finding: Finding) -> bool:
    """The optimiser says of an output whether a person's word for it still stands."""
    return bool(alarm["accepted"] and not finding.accepted and finding.kind.startswith("output_"))


def acknowledge(
    service: Service, plant_id: str, kind: str, variable: str | None, actor: str, reason: str | None
) -> list[Alarm]:
    """Marks it as seen. The revision stays, and so does the setpoint. The first to acknowledge it stays on record."""
    with changing(service, plant_id, actor) as change:
        alarm = _find(change.plant.alarms or [], kind, variable)
        if not alarm.get("acknowledged_at"):
            _mark(change, alarm, acknowledged_by=actor, acknowledged_at=change.now.isoformat())
            _log(
                change, "alarm_acknowledged", f"Acknowledged the alarm {_name(kind, alarm['variable'])}", alarm, reason
            )
        return change.plant.alarms or []


def accept(
    service: Service, plant_id: str, kind: str, variable: str | None, actor: str, reason: str | None
) -> list[Alarm]:
    """Overrides the alarm, if its kind can be. Doing so again changes nothing. Gives the plant's alarms."""
    with changing(service, plant_id, actor) as change:
        plant = change.plant
        alarm = _find(plant.alarms or [], kind, variable)
        if alarm["accepted"]:
            return plant.alarms or []
        if kind != "limit_broken":  # nobody can vouch a limit away, so the optimiser is not told
            _vouch(change, alarm)
        _mark(change, alarm, accepted=True)
        change.raise_revision()
        name, override = _name(kind, alarm["variable"]), OVERRIDES.get(kind)
        what = f"Overrode the alarm {name}, to {override.action.lower()}" if override else f"Accepted the alarm {name}"
        _log(change, "alarm_accepted", what, alarm, reason)
        return plant.alarms or []


def _mark(change: Change, alarm: Alarm, **marks: object) -> None:
    change.plant.alarms = [other | marks if other is alarm else other for other in change.plant.alarms or ()]


def _log(change: Change, event: str, what: str, alarm: Alarm, reason: str | None) -> None:
    message = f"{what}. Reason: {reason}" if reason else f"{what}."
    change.log(event, message, alarm=alarm["kind"], variable=alarm["variable"], reason=reason)


def _vouch(change: Change, alarm: Alarm) -> None:
    """For what the alarm showed, and not for what has come in since."""
    plant = change.plant
    seen = measurements.latest(change.connection, plant.id)
    if seen and plant.outlook and seen.revision > plant.outlook["revision"]:
        raise ConflictError("A measurement has come since this alarm was worked out. Read the setpoint again.")
    acceptance = {name: alarm[name] for name in ("kind", "variable", "value")}
    acceptance["measurement_id"] = seen.id if seen else 0
    plant.acceptances = [*(plant.acceptances or ()), acceptance][-ACCEPTANCES_KEPT:]


def _find(alarms: list[Alarm], kind: str, variable: str | None) -> Alarm:
    found = [alarm for alarm in alarms if alarm["kind"] == kind and variable in (None, alarm["variable"])]
    if len(found) > 1:
        raise InvalidError.at("variable", f"Say which: {', '.join(alarm['variable'] for alarm in found)}.")
    if not found:
        standing = ", ".join(_name(alarm["kind"], alarm["variable"]) for alarm in alarms) or "none"
        raise ConflictError.at("kind", f"The plant has no such alarm now. Its alarms are: {standing}.")
    return found[0]


def _name(kind: str, variable: str | None) -> str:
    return f"{kind} on {variable}" if variable else kind
