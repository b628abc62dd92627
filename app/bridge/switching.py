"""Starts come before stops: until a unit that is to start reads as running, the others keep their loads. No I/O."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from app.bridge.errors import BridgeError
from app.bridge.moves import Held, Step, step_for
from app.bridge.orders import Order, Target

Position = Callable[[Order], float | None]


def due_now(orders: Sequence[Order], units: Mapping[str, Any], position: Position) -> list[Order]:
    """`units` are the setpoint's. Raises BridgeError if a unit has switched since the service last saw it."""
    states = {order.name: units.get(order.name, {}).get("state") for order in orders if order.off is not None}
    for order in orders:
        is_stopped, state = order.is_stopped_at(position(order)), states.get(order.name)
        # Or the bridge would restart a unit that has just tripped.
        if position(order) is not None and state == ("running" if is_stopped else "stopped"):
            raise BridgeError(f"{order.name} has {'stopped' if is_stopped else 'started'}. Waiting for a new setpoint.")

    def is_awaited(order: Order) -> bool:
        return states.get(order.name) == "starting" and (
            position(order) is None or order.is_stopped_at(position(order))
        )

    if not any(map(is_awaited, orders)):
        return list(orders)
    is_short = any(units[name].get("kept_by") == "alarm" for name, state in states.items() if state == "stopped")

    def takes_more(order: Order) -> bool:
        now = position(order)
        return order.off is not None and now is not None and abs(order.value - order.off) > abs(now - order.off)

    return [o for o in orders if states.get(o.name) in ("starting", "stopped") or (is_short and takes_more(o))]


def taking_up_the_load(orders: Sequence[Order], units: Mapping[str, Any]) -> list[Order]:
    """No max_move bars the units from covering for one that starts, stops or has tripped."""
    if not any(unit["state"] in ("starting", "stopping") or unit.get("kept_by") == "alarm" for unit in units.values()):
        return list(orders)
    return [order if order.off is None else replace(order, max_move=math.inf) for order in orders]


def steps_for(orders: Sequence[Order], held: Held, position: Position) -> list[Step]:
    """The loads, then the commands to run, then those to stop. A unit with a run command keeps its load as it stops."""
    stops = [order for order in orders if order.is_stopped_at(order.value)]
    others = [order for order in orders if order not in stops]
    steps = [step_for(order, held[order.node], position(order)) for order in others]
    steps += [_command(order.name, order.run_node, held, 1) for order in others if order.run_node]
    return steps + [
        _command(order.name, order.run_node, held, 0) if order.run_node else step_for(order, held[order.node], None)
        for order in stops
    ]


def _command(name: str, node: str, held: Held, value: int) -> Step:
    reading = held[node]
    if reading.value is None:
        raise BridgeError(f"{node} does not hold a good run command ({reading.fault}).")
    return Step(Target(f"run {name}", node, "", 0, 1, math.inf, 1), reading.kind, reading.value, value)
