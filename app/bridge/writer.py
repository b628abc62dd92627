"""Decides when the bridge writes to the DCS."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.dcs import Dcs, Reading
from app.bridge.errors import BridgeError
from app.bridge.heartbeat import Heartbeat
from app.bridge.journal import Journal
from app.bridge.mover import Mover, is_permission
from app.bridge.moves import Held, Move
from app.bridge.orders import Order, orders_for, tag_key, tags_of
from app.bridge.switching import due_now, steps_for, taking_up_the_load


class Writer:
    """Lives for one session. It writes a setpoint once, so it does not fight an operator who changes it."""

    def __init__(self, config: BridgeConfig, dcs: Dcs, journal: Journal, mover: Mover | None = None) -> None:
        self._config = config
        self._dcs = dcs
        self._journal = journal
        self._mover = mover or Mover(config, journal)
        self._heartbeat = Heartbeat(config.heartbeat, journal) if config.heartbeat else None
        self._measured_at = {tag_key(tag): node for tag, node in config.read.items()}
        self._last: dict[str, float] | None = None

    async def beat(self) -> None:
        await self._mover.follow_up(self._dcs)
        if self._heartbeat is None:
            return
        if self._mover.is_obeyed:
            await self._heartbeat.beat(self._dcs)
        else:
            until = "the DCS takes a setpoint or the enable tag goes off"
            self._journal.warn("heartbeat", f"The heartbeat is stopped until {until}.")

    async def offer(self, setpoint: Mapping[str, Any], inputs: Mapping[str, Any]) -> None:
        """Write a setpoint that was fetched just now, if everything allows it."""
        await self._mover.follow_up(self._dcs)
        enable = str(self._config.enable)
        # The permission is read last, so that it is as fresh as it can be when the write follows.
        held = await self._dcs.read_each([*self._positions(inputs), *self._config.setpoint_nodes, enable])
        try:
            _check_enabled(held[enable])
            orders = orders_for(self._config, setpoint, inputs, datetime.now(UTC))
        except BridgeError as reason:
            self._last = None
            self._journal.note("writing", f"Not writing. {reason}")
            return
        position, units = partial(self._position, held=held), setpoint.get("units") or {}
        try:
            due = due_now(taking_up_the_load(orders, units), units, position)
            wanted = {order.node: order.value for order in due}
            if wanted == self._last:
                return
            steps = steps_for(due, held, position)
        except BridgeError as reason:
            self._journal.warn("writing", f"Not writing. {reason}")
            return
        if await self._mover.make(self._dcs, Move(setpoint["id"], setpoint["reason"], steps)):
            self._last = wanted

    def _positions(self, inputs: Mapping[str, Any]) -> list[str]:
        tags = [tag for name, spec in inputs.items() for tag in tags_of(name, spec)]
        return [self._measured_at[tag] for tag in tags if tag in self._measured_at]

    def _position(self, order: Order, held: Held) -> float | None:
        """Where it is measured; failing that, what the DCS was last told."""
        if order.tag in self._measured_at:
            return held[self._measured_at[order.tag]].value
        return order.off if order.run_node and held[order.run_node].value == 0 else held[order.node].value


def _check_enabled(enable: Reading) -> None:
    if enable.value is None:
        raise BridgeError(f"The enable tag has no good value ({enable.fault}).")
    if not is_permission(enable):
        raise BridgeError("The enable tag is off.")
