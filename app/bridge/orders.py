"""From the service's setpoint to the values for the DCS, or the reason why there are none. No I/O."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.errors import BridgeError

# The service counts a move from an average, and the bridge from one noisy reading.
MAX_MOVE_SLACK = 1.1


@dataclass(frozen=True)
class Order:
    """One value for one node, all in the DCS's units."""

    name: str
    node: str
    tag: str  # where the input is measured
    value: float
    lower: float
    upper: float
    max_move: float


def check_coverage(config: BridgeConfig, inputs: Mapping[str, Any]) -> None:
    """A setpoint is safe only as a whole, so every input that can move needs its node."""
    if unknown := [name for name in config.write if name not in inputs]:
        raise BridgeError(f"`write` names {unknown[0]}, which is no input. The plant has: {', '.join(inputs)}.")
    for name, spec in inputs.items():
        size = int(spec.get("size") or 1)
        if len(config.nodes_of(name)) != size and (name in config.write or spec["lower"] < spec["upper"]):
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


def _orders_of(name: str, config: BridgeConfig, point: Mapping[str, Any], spec: Mapping[str, Any]) -> list[Order]:
    scale, offset = spec.get("scale", 1.0), spec.get("offset", 0.0)
    nodes, values = config.nodes_of(name), point.get(name)
    values = values if isinstance(values, list) else [values]
    if len(values) != len(nodes) or not all(v is not None and spec["lower"] <= v <= spec["upper"] for v in values):
        raise BridgeError(f"The setpoint's {name} does not fit the plant's definition.")
    names = [f"{name}[{index}]" for index in range(len(nodes))] if spec.get("size") else [name]
    lower, upper = sorted((spec[bound] - offset) / scale for bound in ("lower", "upper"))
    max_move = (spec.get("max_move") or math.inf) / abs(scale)
    return [
        Order(element, node, tag, (value - offset) / scale, lower, upper, max_move)
        for element, node, tag, value in zip(names, nodes, tags_of(name, spec), values, strict=True)
    ]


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
    if order.max_move == math.inf:
        return
    if position is None:
        raise BridgeError(f"{order.name} has no good reading, so its max_move cannot be checked.")
    if abs(order.value - position) > MAX_MOVE_SLACK * order.max_move:
        raise BridgeError(f"{order.name} is further than max_move from its setpoint. Waiting for a new steady state.")
