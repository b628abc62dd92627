"""The service's answers as lines for a person."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def value_text(value: float | list[float] | None, digits: int = 6) -> str:
    if value is None:
        return "null"
    if isinstance(value, list):
        return f"[{' '.join(value_text(element, digits) for element in value)}]"
    return f"{value:.{digits}g}"


def objective_name(definition: Mapping[str, Any]) -> str:
    objective = definition["objective"]
    expression = str(objective.get("maximize") or objective.get("minimize"))
    return objective.get("name") or (expression if len(expression) <= 12 else "objective")


def unit_suffix(spec: Mapping[str, Any] | None) -> str:
    return f" {spec['unit']}" if spec and spec.get("unit") else ""


def ranked(limit: str, ranks: Mapping[str, int]) -> str:
    """A limit's name, with its rank if the plant's ranks differ."""
    return f"{limit} (rank {ranks[limit]})" if limit in ranks and len(set(ranks.values())) > 1 else limit


def setpoint_lines(setpoint: Mapping[str, Any], definition: Mapping[str, Any]) -> Iterator[str]:
    mode = "" if setpoint["mode"] == "auto" else f", mode {setpoint['mode']}"
    grade = f", grade {setpoint['grade']}" if setpoint.get("grade") else ""
    yield f"Setpoint {setpoint['id']}: {setpoint['status']}{mode}{grade}"
    yield from _point_lines(setpoint["inputs"], definition)
    yield from (_unit_line(label, unit) for label, unit in (setpoint.get("units") or {}).items())
    if proposal := setpoint.get("proposal"):
        yield "Proposed, and waiting for approval:"
        yield from _point_lines(proposal["inputs"], definition)
    yield setpoint["reason"]
    yield from map(alarm_line, setpoint.get("alarms", ()))
    if predicted := setpoint.get("predicted"):
        mean, sd = predicted["objective"]["mean"], predicted["objective"]["sd"]
        yield "Expected:"
        yield f"  {objective_name(definition)} = {mean:.5g}{unit_suffix(definition['objective'])} (sd {sd:.2g})"
        specs = definition.get("constraints") or {}
        ranks = {name: int(spec.get("rank") or 1) for name, spec in specs.items()}
        for name, limit in predicted["constraints"].items():
            margin = f"margin {limit['margin']:.3g}{unit_suffix(specs.get(name))}"
            state = (
                "its unit is stopped"
                if limit.get("resting")
                else f"{margin}, {limit['violation_probability']:.1%} risk"
            )
            yield f"  {ranked(name, ranks)}: {state}"
    if setpoint["stale"]:
        yield f"EXPIRED at {setpoint['expires_at']}. Post a new measurement before you use it."


def alarm_line(alarm: Mapping[str, Any]) -> str:
    name = f"limit_broken on {alarm['variable']}" if alarm["kind"] == "limit_broken" else alarm["kind"]
    state = "ALARM" if not alarm["accepted"] else "Overridden alarm" if alarm.get("override") else "Accepted alarm"
    line = f"{state} {name}: {alarm['message']}"
    if seen := alarm.get("acknowledged_at"):
        return f"{line} Acknowledged by {alarm['acknowledged_by']} at {moment(datetime.fromisoformat(seen))}."
    return line


def _unit_line(label: str, unit: Mapping[str, Any]) -> str:
    if unit.get("kept_by"):
        return f"  {label} is {unit['state']}, and is kept so by an {unit['kept_by']}"
    until = unit.get("may_switch_at") and f", at least until {moment(datetime.fromisoformat(unit['may_switch_at']))}"
    return f"  {label} is {unit['state']}{until or ''}"


def _point_lines(point: Mapping[str, Any], definition: Mapping[str, Any]) -> Iterator[str]:
    for name, value in point.items():
        yield f"  {name} = {value_text(value)}{unit_suffix(definition['inputs'].get(name))}"


def moment(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def change_line(change: Mapping[str, Any]) -> str:
    after = change["after_measurement"]
    when = f"after measurement {after}" if after else "before any measurement"
    if change["time"]:
        when = f"at {moment(datetime.fromisoformat(change['time']))}"
    where = ", ".join(change["outputs"]) or "the plant"
    return f"Change {change['id']}, in {where} {when}, reported by {change['actor']}: {change['reason']}"


def measurement_lines(item: Mapping[str, Any]) -> Iterator[str]:
    values = item["inputs"] | item["disturbances"] | item["outputs"]
    signs = item.get("beyond", {})
    listed = ", ".join(f"{name} {signs.get(name, '=')} {value_text(value)}" for name, value in values.items())
    grade = f", grade {item['grade']}" if item.get("grade") else ""
    yield f"Measurement {item['id']}, {moment(datetime.fromisoformat(item['time']))}{grade}: {listed}"
    if item["excluded"]:
        yield f"  Excluded: {item['exclusion_reason']}"
    elif item["flagged"]:
        yield "  Flagged by the optimiser."
    for name, reason in item.get("withdrawn", {}).items():
        yield f"  {name} is withdrawn: {reason}"


def amount(value: float, unit: str | None = None, digits: int = 3) -> str:
    """Rounded, with thousands marked and no exponent where one can be avoided."""
    rounded = float(f"{value:.{digits}g}")
    figure = f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e12 else f"{rounded + 0.0:.{digits}g}"
    return f"{figure} {unit}" if unit else figure


def duration(seconds: float) -> str:
    units = ((172_800, 86_400, "d"), (5400, 3600, "h"), (90, 60, "min"), (0, 1, "s"))
    size, name = next((size, name) for least, size, name in units if seconds >= least)
    return amount(seconds / size, name, 2 if seconds < 100 * size else 3) if seconds else "none"


def percent(share: float) -> str:
    return f"{amount(100 * share, digits=2)}%"
