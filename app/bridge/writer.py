"""All that the bridge writes to the DCS."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.dcs import Dcs, Reading, representable
from app.bridge.errors import BridgeError
from app.bridge.journal import Journal
from app.bridge.orders import Order, check_move, orders_for, tag_key

_COUNTER_WRAP = {"Boolean": 2, "SByte": 128, "Byte": 256}
_WRAP = 32_768  # fits a 16-bit register


class Writer:
    """Lives for one session. It writes a setpoint once, so it does not fight an operator who changes it."""

    def __init__(self, config: BridgeConfig, dcs: Dcs, journal: Journal) -> None:
        self._config = config
        self._dcs = dcs
        self._journal = journal
        self._measured_at = {tag_key(tag): node for tag, node in config.read.items()}
        self._last: dict[str, float] | None = None

    async def beat(self) -> None:
        if (node := self._config.heartbeat) is None:
            return
        [now] = await self._dcs.read([node])
        if now.value is None:
            self._journal.warn("heartbeat", f"Cannot read the heartbeat {node} ({now.fault}).")
            return
        following = (int(now.value) + 1) % _COUNTER_WRAP.get(now.kind, _WRAP)
        if refused := await self._dcs.write({node: (following, now.kind)}):
            self._journal.warn("heartbeat", f"The DCS refuses the heartbeat {node} ({refused[node]}).")
        else:
            self._journal.forget("heartbeat")

    async def offer(self, setpoint: Mapping[str, Any], inputs: Mapping[str, Any]) -> None:
        """Write a setpoint that was fetched just now, if everything allows it."""
        config = self._config
        # One read, so that the permission is as fresh as it can be when the write follows.
        nodes = list(dict.fromkeys([str(config.enable), *config.setpoint_nodes, *config.read.values()]))
        readings = dict(zip(nodes, await self._dcs.read(nodes), strict=True))
        try:
            self._check_enabled(readings[str(config.enable)])
            orders = orders_for(config, setpoint, inputs, datetime.now(UTC))
        except BridgeError as reason:
            self._last = None
            self._journal.note("writing", f"Not writing. {reason}")
            return
        wanted = {order.node: order.value for order in orders}
        if wanted == self._last:
            return
        try:
            values = {order.node: self._value_for(order, readings) for order in orders}
        except BridgeError as reason:
            self._journal.warn("writing", f"Not writing. {reason}")
            return
        refused = await self._dcs.write(values)
        self._last = wanted  # only now, since a write with no answer must be tried again
        if refused:
            await self._undo(setpoint["id"], refused, {node: readings[node] for node in values if node not in refused})
        else:
            written = ", ".join(f"{order.name} = {values[order.node][0]:.6g}" for order in orders)
            self._journal.forget("writing")
            self._journal.note("writing", f"Wrote setpoint {setpoint['id']}: {written}. {setpoint['reason']}")

    @staticmethod
    def _check_enabled(enable: Reading) -> None:
        if enable.value is None:
            raise BridgeError(f"The enable tag has no good value ({enable.fault}).")
        # Any other number may be a state such as "fault", so only 1 is permission.
        if enable.value != 1:
            raise BridgeError("The enable tag is off.")

    def _value_for(self, order: Order, readings: Mapping[str, Reading]) -> tuple[float, str]:
        target = readings[order.node]
        if not target.holds_number:
            raise BridgeError(f"{order.node} does not hold a good number ({target.fault or target.kind}).")
        check_move(order, readings[self._measured_at.get(order.tag, order.node)].value)
        value = representable(order.value, order.lower, order.upper, target.kind)
        if value is None:
            raise BridgeError(f"{order.node} is a {target.kind}, which cannot hold {order.name} = {order.value:g}.")
        return value, target.kind

    async def _undo(self, setpoint_id: int, refused: Mapping[str, str], before: Mapping[str, Reading]) -> None:
        """Half a move is a point that nobody has checked."""
        old = {node: (reading.value, reading.kind) for node, reading in before.items() if reading.value is not None}
        stuck = await self._dcs.write(old) if old else {}
        outcome = f"{', '.join(stuck)} could not be put back: check the plant." if stuck else "The old values stand."
        reasons = ", ".join(f"{node}: {reason}" for node, reason in refused.items())
        self._journal.warn("writing", f"The DCS refused setpoint {setpoint_id} ({reasons}). {outcome}")
