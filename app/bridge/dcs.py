"""One OPC UA session with the DCS."""

import asyncio
import base64
import math
import uuid
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from asyncua import Client, ua
from asyncua.crypto import security_policies

from app.bridge import credentials
from app.bridge.config import OpcUa, node_id_parts
from app.bridge.errors import BridgeError

_SESSION_TIMEOUT_MS = 60_000  # a DCS has few sessions, so one that was cut off should soon be free again
_NUMBER_TYPES = {
    "Double": np.float64,
    "Float": np.float32,
    "SByte": np.int8,
    "Byte": np.uint8,
    **{name: getattr(np, name.lower()) for name in ("Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")},
}
_MENDS = {
    "BadSecurityChecksFailed": "Have the server trust the bridge's certificate, and check server_certificate.",
    "BadCertificateUntrusted": "Have the server trust the bridge's certificate.",
    "BadUserAccessDenied": "Check the login, and that the server trusts the bridge's certificate.",
    "BadIdentityTokenRejected": "Check `username` and the password.",
    "BadIdentityTokenInvalid": "Check `username` and the password.",
}
_GENERAL_MEND = "Check that it runs, that it offers this security, and that server_certificate is its own."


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

    def __init__(self, client: Any, namespaces: list[str]) -> None:
        self._client = client
        self._namespaces = namespaces
        self._node_ids: dict[str, Any] = {}

    async def read(self, nodes: Sequence[str]) -> list[Reading]:
        ids = [self._node_id(node) for node in nodes]
        with _session_faults("The OPC UA connection was lost", "It will be opened again."):
            values = await self._client.uaclient.read_attributes(ids, ua.AttributeIds.Value)
        return [_reading(value) for value in values]

    async def write(self, values: Mapping[str, tuple[float, str]]) -> dict[str, str]:
        """Write each node's value, as its type, in one request. Returns the nodes that refused, with the reason."""
        ids = [self._node_id(node) for node in values]
        # Many servers refuse a write that carries a status or a time stamp.
        data = [ua.DataValue(_variant(value, kind), StatusCode=None) for value, kind in values.values()]
        with _session_faults("The OPC UA connection was lost", "It will be opened again."):
            results = await self._client.uaclient.write_attributes(ids, data, ua.AttributeIds.Value)
        return {node: status.name for node, status in zip(values, results, strict=True) if not status.is_good()}

    async def writable(self, nodes: Sequence[str]) -> list[bool]:
        ids = [self._node_id(node) for node in nodes]
        with _session_faults("The OPC UA connection was lost", "Try again."):
            levels = await self._client.uaclient.read_attributes(ids, ua.AttributeIds.UserAccessLevel)
        return [bool(int(_reading(level).value or 0) & ua.AccessLevel.CurrentWrite.mask) for level in levels]

    def _node_id(self, text: str) -> Any:
        if text not in self._node_ids:
            parts = node_id_parts(text)
            if parts["uri"] and parts["uri"] not in self._namespaces:
                known = ", ".join(self._namespaces)
                raise BridgeError(f"The OPC UA server has no namespace {parts['uri']}. It has: {known}.")
            index = self._namespaces.index(parts["uri"]) if parts["uri"] else int(parts["index"] or 0)
            if parts["number"]:
                self._node_ids[text] = ua.NodeId(int(parts["number"]), index)
            elif parts["guid"]:
                self._node_ids[text] = ua.GuidNodeId(uuid.UUID(parts["guid"]), index)
            elif parts["base64"]:
                self._node_ids[text] = ua.ByteStringNodeId(base64.b64decode(parts["base64"]), index)
            else:
                self._node_ids[text] = ua.StringNodeId(parts["text"], index)
        return self._node_ids[text]


@asynccontextmanager
async def open_session(settings: OpcUa) -> AsyncIterator[Dcs]:
    client = Client(settings.endpoint, timeout=settings.timeout, watchdog_intervall=settings.timeout)
    client.name = client.description = "rto-supervisor bridge"
    client.session_timeout = _SESSION_TIMEOUT_MS
    if password := credentials.password(settings):
        client.set_user(settings.username)
        client.set_password(password)
    # Read at each connection, so that a renewed certificate needs no restart.
    certificates = credentials.load(settings.security) if settings.security else None
    try:
        with _session_faults(f"Cannot connect to {settings.endpoint}", _GENERAL_MEND):
            if settings.security and certificates:
                client.application_uri = certificates.application_uri
                await client.set_security(
                    getattr(security_policies, f"SecurityPolicy{settings.security.policy}"),
                    certificates.own,
                    certificates.private_key,
                    server_certificate=certificates.server,
                    mode=ua.MessageSecurityMode[settings.security.mode],
                )
            await client.connect()
            # A server may number its namespaces anew when it restarts.
            namespaces = await client.get_namespace_array()
        yield Dcs(client, namespaces)
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), 2)
        client.disconnect_socket()


@contextmanager
def _session_faults(what: str, mend: str) -> Iterator[None]:
    try:
        yield
    except ua.UaStatusCodeError as error:
        name = ua.StatusCode(error.code).name
        raise BridgeError(f"{what} ({name}). {_MENDS.get(name, mend)}") from error
    except Exception as error:  # the library lets through whatever its socket, parser and cryptography raise
        raise BridgeError(f"{what} ({str(error) or type(error).__name__}). {mend}") from error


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
