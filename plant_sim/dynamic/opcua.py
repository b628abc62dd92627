"""The reactor behind a real OPC UA server, with the handshake tags that a DCS would have."""

import asyncio
import math
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asyncua import Server, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.x509.oid import ExtendedKeyUsageOID

from plant_sim.dynamic.clock import RunningReactor, TimedScan
from plant_sim.dynamic.documents import ENABLE_TAG, HEARTBEAT_TAG, NAMESPACE, SERVER_CERTIFICATE, SETPOINT_TAGS
from plant_sim.dynamic.reactor import INSTRUMENTS

_APPLICATION_URI = "urn:rto-supervisor:simulator"
_SECURE_POLICIES = [
    ua.SecurityPolicyType[f"{policy}_{mode}"]
    for policy in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
    for mode in ("Sign", "SignAndEncrypt")
]


@dataclass(frozen=True)
class Access:
    """Who may open a session."""

    pki: Path | None = None
    """Holds the server's certificate and key, and in trusted/ the DER certificates of the clients it admits."""
    login: tuple[str, str] | None = None

    def get_user(
        self, _: Any, username: str | None = None, password: str | None = None, certificate: bytes | None = None
    ) -> Any:
        # The folder is read each time, so that trusting a client needs no restart.
        if self.pki and certificate not in [path.read_bytes() for path in (self.pki / "trusted").glob("*.der")]:
            return None
        if self.login and (username, password) != self.login:
            return None
        return User(role=UserRole.User)


async def serve(running: RunningReactor, endpoint: str, access: Access, enabled: bool) -> None:
    """Until cancelled."""
    server = await _create_server(endpoint, access)
    nodes = await _add_tags(server, running, enabled)
    async with server:
        print(f"Serving the reactor at {endpoint}, {running.speed:g} times faster than life.", flush=True)
        while True:
            running.catch_up()
            await _publish(server, nodes, running.scans[-1])
            await _follow_setpoints(nodes, running)
            await asyncio.sleep(min(running.period, 0.5))


async def _create_server(endpoint: str, access: Access) -> Any:
    server = Server(user_manager=access)
    await server.init()
    server.set_endpoint(endpoint)
    server.set_server_name("rto-sim")
    await server.set_application_uri(_APPLICATION_URI)
    server.set_identity_tokens([ua.UserNameIdentityToken if access.login else ua.AnonymousIdentityToken])
    server.set_security_policy(_SECURE_POLICIES if access.pki else [ua.SecurityPolicyType.NoSecurity])
    if access.pki:
        (access.pki / "trusted").mkdir(parents=True, exist_ok=True)
        key, certificate = access.pki / "server-key.pem", access.pki / SERVER_CERTIFICATE
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        await cert_gen.setup_self_signed_certificate(key, certificate, _APPLICATION_URI, socket.gethostname(), uses, {})
        key.chmod(0o600)
        await server.load_certificate(certificate)
        await server.load_private_key(key)
    return server


async def _add_tags(server: Any, running: RunningReactor, enabled: bool) -> dict[str, Any]:
    index = await server.register_namespace(NAMESPACE)
    folder = await server.nodes.objects.add_folder(ua.NodeId("Reactor", index), "Reactor")
    measured = {instrument.tag: ua.Variant(0.0, ua.VariantType.Double) for instrument in INSTRUMENTS.values()}
    # Single precision and a 16-bit counter, as in many a DCS.
    writable = {
        **{
            tag: ua.Variant(float(running.reactor.setpoints[name]), ua.VariantType.Float)
            for name, tag in SETPOINT_TAGS.items()
        },
        ENABLE_TAG: ua.Variant(enabled, ua.VariantType.Boolean),
        HEARTBEAT_TAG: ua.Variant(0, ua.VariantType.Int16),
    }
    nodes = {
        tag: await folder.add_variable(ua.NodeId(tag, index), ua.QualifiedName(tag, index), value)
        for tag, value in (measured | writable).items()
    }
    for tag in writable:
        await nodes[tag].set_writable()
    running.catch_up()
    await _publish(server, nodes, running.scans[-1])
    return nodes


async def _publish(server: Any, nodes: dict[str, Any], scan: TimedScan) -> None:
    for tag, reading in scan.readings.items():
        status = ua.StatusCode(ua.StatusCodes.BadSensorFailure if reading is None else ua.StatusCodes.Good)
        value = ua.DataValue(ua.Variant(reading or 0.0, ua.VariantType.Double), status, SourceTimestamp=scan.time)
        await server.write_attribute_value(nodes[tag].nodeid, value)


async def _follow_setpoints(nodes: dict[str, Any], running: RunningReactor) -> None:
    inputs = running.reactor.plant.definition()["inputs"]
    for name, tag in SETPOINT_TAGS.items():
        wanted = (await nodes[tag].read_data_value(raise_on_bad_status=False)).Value.Value
        if isinstance(wanted, float) and math.isfinite(wanted):
            running.reactor.setpoints[name] = min(max(wanted, inputs[name]["lower"]), inputs[name]["upper"])
