"""From the service's setpoint to the values for the DCS, or the reason why there are none. No I/O."""

import math
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.errors import BridgeError

# The service counts a move from an average, and the bridge from one noisy reading.
MAX_MOVE_SLACK = 1.1
# A DCS keeps a value to a precision of its own. With no `resolution`, this much difference is taken for rounding.
ROUNDING_SHARE_OF_RANGE = 0.005
ROUNDING_SHARE_OF_MAX_MOVE = 0.1
_SINGLE_PRECISION = 2.0**-22
_NUMBERS_OF_AN_INPUT = ("lower", "upper", "max_move", "resolution", "scale", "offset", "may_stop")


@dataclass(frozen=True)
class Target:
    """One element of an input and its node, all in the DCS's units."""

    name: str
    node: str
    tag: str  # where the input is measured
    lower: float
    upper: float
    max_move: float
    resolution: float | None
    off: float | None = field(default=None, kw_only=True)  # what stands for 0, if it is a unit that may stop
    least: float = field(default=0.0, kw_only=True)  # and for its least load
    run_node: str | None = field(default=None, kw_only=True)

    def is_stopped_at(self, value: float | None) -> bool:
        return self.off is not None and value is not None and abs(value - self.off) < abs(value - self.least)

    def matches(self, held: float | None, sent: float) -> bool:
        """Whether the DCS holds what was sent, but for its rounding."""
        if self.resolution:
            rounding = self.resolution / 2
        else:
            span = self.upper - self.lower or abs(self.least - (self.off or 0.0))
            rounding = min(ROUNDING_SHARE_OF_RANGE * span, ROUNDING_SHARE_OF_MAX_MOVE * self.max_move)
        return held is not None and abs(held - sent) <= rounding + _SINGLE_PRECISION * abs(sent)


@dataclass(frozen=True)
class Order(Target):
    value: float


def check_coverage(config: BridgeConfig, inputs: Mapping[str, Any]) -> None:
    """A setpoint is safe only as a whole, so every input that can move needs its node."""
    if unknown := [name for name in config.write if name not in inputs]:
        raise BridgeError(f"`write` names {unknown[0]}, which is no input. The plant has: {', '.join(inputs)}.")
    for name, spec in inputs.items():
        size = int(spec.get("size") or 1)
        can_move = any(element["lower"] < element["upper"] or element.get("may_stop") for element in _elements(spec))
        if name in config.run and not any(element.get("may_stop") for element in _elements(spec)):
            raise BridgeError(
                f"`run` names {name}, which never stops. Give it may_stop in the definition, or remove it."
            )
        if len(config.nodes_of(name)) != size and (name in config.write or can_move):
            raise BridgeError(f"Give {name} {'one node' if size == 1 else f'a list of {size} nodes'} under `write`.")


def orders_for(
    config: BridgeConfig, setpoint: Mapping[str, Any], inputs: Mapping[str, Any], now: datetime
) -> list[Order]:
    """Raises BridgeError for a setpoint that must not be written. A `proposal` is never looked at."""
    if setpoint["mode"] not in ("auto", "advisory"):
        raise BridgeError(f"The plant's mode is {setpoint['mode']}.")
    if setpoint["mode"] == "advisory" and not setpoint["approved"]:
        raise BridgeError("The plant's mode is advisory, and no operator has approved a move.")
    # Either clock is enough to expire it.
    if setpoint["stale"] or datetime.fromisoformat(setpoint["expires_at"]) <= now:
        raise BridgeError(f"The setpoint expired at {setpoint['expires_at']}. New data will renew it.")
    check_coverage(config, inputs)
    return [order for name in config.write for order in _orders_of(name, config, setpoint["inputs"], inputs[name])]


def _orders_of(name: str, config: BridgeConfig, point: Mapping[str, Any], spec: Mapping[str, Any]) -> Iterator[Order]:
    given = point.get(name)
    values = given if isinstance(given, list) else [given]
    targets = targets_of(name, config, spec)
    misfit = BridgeError(f"The setpoint's {name} does not fit the plant's definition.")
    if len(values) != len(targets):
        raise misfit
    for target, element, value in zip(targets, _elements(spec), values, strict=True):
        is_a_stop = value == 0 and target.off is not None
        if value is None or not (is_a_stop or element["lower"] <= value <= element["upper"]):
            raise misfit
        yield Order(**vars(target), value=_in_dcs_units(value, element))


def targets_of(name: str, config: BridgeConfig, spec: Mapping[str, Any]) -> list[Target]:
    targets = []
    elements = zip(config.nodes_of(name), tags_of(name, spec), _elements(spec), strict=False)
    for index, (node, tag, element) in enumerate(elements):
        label = f"{name}[{index}]" if spec.get("size") else name
        lower, upper = sorted(_in_dcs_units(element[bound], element) for bound in ("lower", "upper"))
        scale = abs(element.get("scale", 1.0))
        max_move = element.get("max_move", math.inf) / scale
        resolution = element["resolution"] / scale if "resolution" in element else None
        target = Target(label, node, tag, lower, upper, max_move, resolution)
        if element.get("may_stop"):
            off, least = (_in_dcs_units(value, element) for value in (0.0, element["lower"] or element["upper"]))
            target = replace(target, off=off, least=least, run_node=next(iter(config.run_nodes_of(name)[index:]), None))
        targets.append(target)
    return targets


def _elements(spec: Mapping[str, Any]) -> list[dict[str, float]]:
    """The numbers of each element of an input. A vector gives one number for all, or a list."""
    given = {key: spec[key] for key in _NUMBERS_OF_AN_INPUT if spec.get(key) is not None}
    return [
        {key: value[index] if isinstance(value, list) else value for key, value in given.items()}
        for index in range(int(spec.get("size") or 1))
    ]


def _in_dcs_units(value: float, element: Mapping[str, float]) -> float:
    return (value - element.get("offset", 0.0)) / element.get("scale", 1.0)


def tags_of(name: str, spec: Mapping[str, Any] | None) -> list[str]:
    """The tag of each element of a variable, in the form in which tags are compared."""
    tag, size = (spec or {}).get("tag") or name, (spec or {}).get("size")
    if isinstance(tag, str):
        tag = [f"{tag}[{index}]" for index in range(int(size))] if size else [tag]
    return [tag_key(one) for one in tag]


def tag_key(tag: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(tag.split())).casefold()


def check_move(order: Order, position: float | None) -> None:
    """The plant may have been moved since the service last saw it steady."""
    if order.max_move == math.inf or order.is_stopped_at(order.value) or order.is_stopped_at(position):
        return
    if position is None:
        raise BridgeError(f"{order.name} has no good reading, so its max_move cannot be checked.")
    if not is_within_reach(order, position, order.value):
        raise BridgeError(f"{order.name} is further than max_move from its setpoint. Waiting for a new measurement.")


def is_within_reach(target: Target, position: float, value: float) -> bool:
    return abs(value - position) <= MAX_MOVE_SLACK * target.max_move
