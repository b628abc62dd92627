"""An operator narrows or holds inputs, inside the engineer's bounds and with no change to the definition."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import chain
from typing import Any

from app.optimizer.records import OperatorLimit
from app.plant.definition import PlantDefinition, Range
from app.plant.errors import suggest
from app.plant.layout import Layout
from app.service.change import Change, changing
from app.service.context import Service
from app.service.validation import Checker


def replace(
    service: Service, plant_id: str, limits: Mapping[str, OperatorLimit], actor: str, reason: str | None
) -> dict[str, Any]:
    with changing(service, plant_id, actor) as change:
        inputs, checker = _inputs_by_label(change.definition), Checker()
        for name, limit in limits.items():
            if name in inputs:
                _check(name, limit, inputs[name], checker)
            else:
                checker.report(name[:100], f"The plant has no such input. {suggest(name, inputs)}")
        checker.finish()
        stated = {name: _stated(limit) for name, limit in limits.items()}
        _store(change, {name: limit for name, limit in stated.items() if limit}, reason)
        return change.plant.operator_limits or {}


def _stated(limit: OperatorLimit) -> dict[str, Any]:
    return {key: value for key, value in asdict(limit).items() if value is not None and value is not False}


def drop_orphans(change: Change) -> None:
    """After a change of definition, so that a limit does not come back with a later input of the same name."""
    inputs = _inputs_by_label(change.definition)
    kept = {name: limit for name, limit in (change.plant.operator_limits or {}).items() if name in inputs}
    _store(change, kept, "An input was removed.")


def _store(change: Change, limits: dict[str, Any], reason: str | None) -> None:
    before = change.plant.operator_limits or {}
    if limits == before:
        return
    change.plant.operator_limits = limits
    change.raise_revision()
    inputs = _inputs_by_label(change.definition)
    listed = "; ".join(
        f"{name} {_in_words(limit, may_stop=inputs[name][0].may_stop)}" for name, limit in limits.items()
    )
    message = f"Set the operator limits: {listed}." if limits else "Cleared the operator limits."
    why = f" Reason: {reason}" if reason else ""
    change.log("operator_limits_changed", message + why, old=before, new=limits, reason=reason)


def _inputs_by_label(definition: PlantDefinition) -> dict[str, list[Range]]:
    layout = Layout.of(definition.inputs)
    whole = {name: spec.ranges for name, spec in definition.inputs.items()}
    return whole | {label: [item] for label, item in zip(layout.labels, chain(*whole.values()), strict=True)}


def _check(name: str, limit: OperatorLimit, ranges: list[Range], checker: Checker) -> None:
    lowest, highest = min(item.lower for item in ranges), max(item.upper for item in ranges)
    may_stop = all(item.may_stop for item in ranges)
    for side, value in (("lower", limit.lower), ("upper", limit.upper)):
        if value is not None and not lowest <= value <= highest and not (may_stop and value == 0):
            mend = f"Keep it within the engineer's bounds, {lowest:g} to {highest:g}."
            mend += " An upper limit of 0 marks the unit as unavailable." * may_stop
            checker.report(f"{name}.{side}", mend)
    if limit.lower is not None and limit.upper is not None and limit.lower > limit.upper:
        checker.report(f"{name}.lower", f"This is above upper ({limit.upper:g}). Swap them.")


def _in_words(limit: dict[str, Any], *, may_stop: bool) -> str:
    if limit.get("upper") == 0 and may_stop:
        return "unavailable"
    words = {
        "lower": "running, " * (may_stop and limit.get("lower", 0) > 0) + "at least {:g}",
        "upper": "at most {:g}",
        "hold": "held",
    }
    return " and ".join(words[key].format(value) for key, value in limit.items())
