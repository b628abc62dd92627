"""Reading and writing nodes in one OPC UA session with the DCS."""

import base64
import math
import sys
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from asyncua import ua

from app.bridge.config import OpcUa, node_id_parts
from app.bridge.connection import Connection, cause_of, connected, request_faults
from app.bridge.errors import BridgeError
from app.bridge.namespaces import NamespacePins

_NUMBER_TYPES = {
    "Double": np.float64,
    "Float": np.float32,
    "SByte": np.int8,
    "Byte": np.uint8,
    **{name: getattr(np, name.lower()) for name in ("Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")},
}
_LIMIT_NODES = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "write": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
}
_TOO_MUCH_AT_ONCE = ("BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded")


@dataclass(frozen=True)
class Reading:
    value: float | None
    """None unless the quality is good and the value a finite number."""
    fault: str | None = None
    kind: str = "Null"  # the OPC UA type
    source_time: datetime | None = None

    @property
    def holds_number(self) -> bool:
        return self.value is not None and self.kind in _NUMBER_TYPES

    @property
    def holds_integer(self) -> bool:
        return self.holds_number and np.issubdtype(_NUMBER_TYPES[self.kind], np.integer)


def representable(value: float, lower: float, upper: float, kind: str) -> float | None:
    """The nearest value of an OPC UA type that is still within the bounds, if there is one."""
    dtype = _NUMBER_TYPES[kind]
    candidates: list[float]
    if np.issubdtype(dtype, np.integer):
        lower, upper = max(lower, np.iinfo(dtype).min), min(upper, np.iinfo(dtype).max)
        candidates = [round(value), math.floor(value), math.ceil(value)]
    else:
        with np.errstate(over="ignore"):
            near = dtype(value)
        if not np.isfinite(near):
            return None
        if lower == upper:  # a fixed input, whose value the type may lack
            return float(near)
        candidates = [float(near), *(float(np.nextafter(near, dtype(way))) for way in (-np.inf, np.inf))]
        candidates.sort(key=lambda candidate: abs(candidate - value))
    return next((candidate for candidate in candidates if lower <= candidate <= upper), None)


class Dcs:
    """Any failure of the session is a BridgeError, after which a new one must be opened."""

    def __init__(self, client: Connection, pins: NamespacePins) -> None:
        self._client = client
        self._pins = pins
        self._namespaces: list[str] = []
        self._node_ids: dict[str, Any] = {}
        self._most_nodes = dict.fromkeys(_LIMIT_NODES, sys.maxsize)  # in one request
        self.cautions = list(client.cautions)
        """What works, but should be mended."""

    async def get_to_know_the_server(self) -> None:
        await self._read_namespaces()
        for action, number in _LIMIT_NODES.items():
            [limit] = await self.read([f"i={number}"])
            if limit.value and limit.value >= 1:  # the node is optional, and some servers give 0 for no limit
                self._most_nodes[action] = int(limit.value)

    async def read(self, nodes: Sequence[str]) -> list[Reading]:
        return await self._read_attribute(nodes, ua.AttributeIds.Value)

    async def read_each(self, nodes: Sequence[str]) -> dict[str, Reading]:
        return dict(zip(nodes, await self.read(nodes), strict=True))

    async def write(self, values: Mapping[str, tuple[float, str]]) -> dict[str, str]:
        """Write each node's value, as its type. Returns each answer that is not a plain Good."""
        ids = await self._ids(list(values))
        # Many servers refuse a write that carries a status or a time stamp.
        data = [ua.DataValue(_variant(value, kind), StatusCode=None) for value, kind in values.values()]
        send = self._client.uaclient.write_attributes
        results = await self._in_parts("write", len(ids), lambda part: send(ids[part], data[part]))
        return {node: status.name for node, status in zip(values, results, strict=True) if status.name != "Good"}

    async def writable(self, nodes: Sequence[str]) -> list[bool]:
        levels = await self._read_attribute(nodes, ua.AttributeIds.UserAccessLevel)
        return [bool(int(level.value or 0) & ua.AccessLevel.CurrentWrite.mask) for level in levels]

    async def _read_attribute(self, nodes: Sequence[str], attribute: Any) -> list[Reading]:
        ids = await self._ids(nodes)
        fetch = self._client.uaclient.read_attributes
        values = await self._in_parts("read", len(ids), lambda part: fetch(ids[part], attribute))
        return [_reading(value) for value in values]

    async def _in_parts(self, action: str, count: int, request: Callable[[slice], Awaitable[list[Any]]]) -> list[Any]:
        """One result for each of `count` nodes, from as few requests as the server allows."""
        results: list[Any] = []
        with request_faults(action):
            while len(results) < count:
                size = min(self._most_nodes[action], count - len(results))
                try:
                    answered = await request(slice(len(results), len(results) + size))
                except ua.UaStatusCodeError as error:
                    if size == 1 or cause_of(error) not in _TOO_MUCH_AT_ONCE:
                        raise
                    self._most_nodes[action] = size // 2  # not every server states its limit, or states it right
                    continue
                if not 0 < len(answered or ()) <= size:
                    raise BridgeError(f"The OPC UA server's answer does not fit the request to {action}. See its log.")
                results += answered
        return results

    async def _read_namespaces(self) -> None:
        with request_faults("read"):
            self._namespaces = await self._client.get_namespace_array()
        self.cautions += [caution for caution in self._pins.learn(self._namespaces) if caution not in self.cautions]

    async def _ids(self, nodes: Sequence[str]) -> list[Any]:
        new = [node for node in nodes if node not in self._node_ids]
        if any(self._pins.index_of(node, self._namespaces) >= len(self._namespaces) for node in new):
            await self._read_namespaces()  # a server that is still starting adds to them
        return [self._node_ids.get(node) or self._resolve(node) for node in nodes]

    def _resolve(self, node: str) -> Any:
        index = self._pins.index_of(node, self._namespaces)
        node_id = _node_id(node, index)
        if index < len(self._namespaces):
            self._node_ids[node] = node_id
        return node_id


@asynccontextmanager
async def open_session(settings: OpcUa, pins: NamespacePins | None = None) -> AsyncIterator[Dcs]:
    async with connected(settings) as client:
        dcs = Dcs(client, pins or NamespacePins())
        await dcs.get_to_know_the_server()
        yield dcs


def _node_id(node: str, index: int) -> Any:
    parts = node_id_parts(node)
    if parts["number"]:
        return ua.NodeId(int(parts["number"]), index)
    if parts["guid"]:
        return ua.GuidNodeId(uuid.UUID(parts["guid"]), index)
    if parts["base64"]:
        return ua.ByteStringNodeId(base64.b64decode(parts["base64"]), index)
    return ua.StringNodeId(parts["text"], index)


def _variant(value: float, kind: str) -> Any:
    typed = bool(value) if kind == "Boolean" else _NUMBER_TYPES[kind](value).item()
    return ua.Variant(typed, ua.VariantType[kind])


def _reading(data: Any) -> Reading:
    if data.StatusCode is not None and not data.StatusCode.is_good():
        return Reading(None, data.StatusCode.name, source_time=data.SourceTimestamp)
    value = data.Value.Value if data.Value else None
    if not isinstance(value, int | float) or not math.isfinite(value):
        return Reading(None, "not a number", source_time=data.SourceTimestamp)
    return Reading(float(value), None, data.Value.VariantType.name, data.SourceTimestamp)
