"""A real OPC UA server on loopback, in a thread, that can be told to misbehave as a DCS does."""

import asyncio
import threading
from contextlib import contextmanager

from asyncua import Server, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AttributeService
from cryptography.x509.oid import ExtendedKeyUsageOID

from tests.support.servers import free_port

PLANT, OTHER = "urn:plant", "urn:other"
TAGS = {
    "F": (1000.0, "Double"),
    "T": (80.0, "Float"),
    "WHOLE": (80, "Int16"),
    "BYTE": (80, "Byte"),
    "SWITCH": (True, "Boolean"),
    "ENABLE": (True, "Boolean"),
    "BEAT": (0, "Int16"),
    **{f"{kind}{unit}": (value, "Double") for kind in ("SP", "PV") for unit, value in enumerate((40.0, 40.0, 0.0))},
    **{f"RUN{unit}": (unit < 2, "Boolean") for unit in range(3)},
}
LIMITS = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "write": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
}


def node(tag):
    return f"nsu={PLANT};s={tag}"


def fault(name):
    return ua.UaStatusCodeError(getattr(ua.StatusCodes, name))


class ScriptedDcs(AttributeService):
    """The namespaces 2 and 3 have the same tags. `script[tag]` lists what to do with that tag's next writes.

    Each entry is called with the value, and returns the name of a status. Once they are used up, writes succeed.
    """

    def __init__(self, server, certificate):
        super().__init__(server.iserver.aspace)
        self.server, self.certificate = server, certificate
        self.port = server.endpoint.port
        self.reset()

    def reset(self):
        self.script, self.requests, self.logins, self.before_read = {}, [], [], None
        self.limit(stated=True, read=0, write=0)
        self.set_namespaces(PLANT, OTHER)
        for index in (2, 3):
            for tag, (value, _) in TAGS.items():
                self.put(tag, value, index)

    def limit(self, *, stated, **limits):
        self._limits = limits
        for action, number in LIMITS.items():
            self._set(ua.NodeId(number), ua.Variant(limits[action] if stated else 0, ua.VariantType.UInt32))

    def set_namespaces(self, *uris):
        array = ["http://opcfoundation.org/UA/", "urn:dcs", *uris]
        self._set(ua.NodeId(ua.ObjectIds.Server_NamespaceArray), ua.Variant(array, ua.VariantType.String))

    def put(self, tag, value, index=2, status="Good"):
        self._set(ua.NodeId(tag, index), ua.Variant(value, ua.VariantType[TAGS[tag][1]]), status)

    def holds(self, *tags, index=2):
        values = (self._aspace.read_attribute_value(ua.NodeId(tag, index), ua.AttributeIds.Value) for tag in tags)
        return [value.Value.Value for value in values]

    def answer(self, tag, status, applied=None):
        """The tag's next write gets this status, and stores `applied(value)` if that is given."""

        def react(value):
            if applied:
                self.put(tag, applied(value))
            return status

        self.script.setdefault(tag, []).append(react)

    def _set(self, node_id, variant, status="Good"):
        data = ua.DataValue(variant, ua.StatusCode(getattr(ua.StatusCodes, status)))
        self._aspace[node_id].attributes[ua.AttributeIds.Value].value = data

    def _admit(self, action, count):
        self.requests.append((action, count))
        if count > (self._limits[action] or count):
            raise fault("BadTooManyOperations")

    def read(self, params, user=None):
        self._admit("read", len(params.NodesToRead))
        if self.before_read:
            self.before_read()
        return super().read(params)

    async def write(self, params, user=None):
        if not all(item.NodeId.NamespaceIndex for item in params.NodesToWrite):  # the server's own clock and state
            return await super().write(params)
        self._admit("write", len(params.NodesToWrite))
        return [ua.StatusCode(getattr(ua.StatusCodes, self._write_one(item))) for item in params.NodesToWrite]

    def _write_one(self, item):
        tag, value = item.NodeId.Identifier, item.Value.Value.Value
        if self.script.get(tag):
            return self.script[tag].pop(0)(value)
        self.put(tag, value, item.NodeId.NamespaceIndex)
        return "Good"

    def get_user(self, _, username=None, password=None, certificate=None):
        self.logins.append((username, password))
        return User(role=UserRole.User)


async def _start(folder):
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{free_port()}")
    kinds = ("NoSecurity", "Basic256Sha256_Sign", "Basic256Sha256_SignAndEncrypt")
    server.set_security_policy([ua.SecurityPolicyType[kind] for kind in kinds])
    key, certificate = folder / "dcs-key.pem", folder / "dcs.der"
    await cert_gen.setup_self_signed_certificate(
        key, certificate, "urn:dcs", "dcs", [ExtendedKeyUsageOID.SERVER_AUTH], {}
    )
    await server.load_certificate(certificate)
    await server.load_private_key(key)
    for uri in (PLANT, OTHER):
        index = await server.register_namespace(uri)
        for tag, (value, kind) in TAGS.items():
            added = await server.nodes.objects.add_variable(ua.NodeId(tag, index), tag, value, ua.VariantType[kind])
            await added.set_writable()
    await server.start()
    dcs = server.iserver.attribute_service = ScriptedDcs(server, certificate)
    server.iserver.set_user_manager(dcs)
    return dcs


@contextmanager
def scripted_dcs(folder):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    dcs = asyncio.run_coroutine_threadsafe(_start(folder), loop).result()
    try:
        yield dcs
    finally:
        asyncio.run_coroutine_threadsafe(dcs.server.stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
