"""Connecting and logging in to the OPC UA server, with each way to fail told in the engineer's terms."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from app.bridge import credentials
from app.bridge.config import OpcUa
from app.bridge.errors import BridgeError

_SESSION_TIMEOUT_MS = 60_000  # a DCS has few sessions, so one that was cut off should soon be free again
_TRUST_MEND = "The server must trust the bridge's certificate. Add it to the server's trusted ones."
_CHANNEL_MEND = f"{_TRUST_MEND} Check too that it offers this policy and mode, and that server_certificate is its own."
_SECURITY_MEND = "The server may offer no open connection. Set up `security`."
_LOGIN_MEND = "Check `username` and the password."
_MENDS = {
    "BadSecurityChecksFailed": _CHANNEL_MEND,
    "BadCertificateUntrusted": _TRUST_MEND,
    "BadCertificateTimeInvalid": "Check both clocks. If the bridge's certificate has expired, renew it.",
    "BadSecurityPolicyRejected": "Give a `policy` that the server offers.",
    "BadSecurityModeRejected": "Give a `mode` that the server offers.",
    "BadUserAccessDenied": "Check the login, and that the server trusts the bridge's certificate.",
    "BadIdentityTokenRejected": _LOGIN_MEND,
    "BadIdentityTokenInvalid": _LOGIN_MEND,
    "BadTooManySessions": "Close another client, or raise the server's limit of sessions.",
}
_GENERAL_MEND = "Check that it runs, that it offers this security, and that server_certificate is its own."
_ENDS_THE_SESSION = re.compile("Session|Channel|Connect|Shutdown|Halted")


class Connection(Client):
    """asyncua's client, with a check at two steps of its `connect`."""

    def __init__(self, settings: OpcUa) -> None:
        super().__init__(settings.endpoint, timeout=settings.timeout, watchdog_intervall=settings.timeout)
        self.name = self.description = "rto-supervisor bridge"
        self.session_timeout = _SESSION_TIMEOUT_MS
        self.cautions: list[str] = []
        self._settings = settings

    async def open_secure_channel(self, renew: bool = False) -> None:
        if renew:
            return await super().open_secure_channel(renew)
        # Servers turn a stranger away here: with a status, with a fault that asyncua asserts on, or by hanging up.
        with _connection_faults(self._settings, _CHANNEL_MEND if self._settings.security else _SECURITY_MEND):
            try:
                await super().open_secure_channel()
            except AssertionError:
                raise ConnectionError("it refused the channel") from None

    async def activate_session(self, *arguments: Any, **options: Any) -> Any:
        security = self._settings.security
        if self._settings.username and security and security.mode == "Sign":
            self._protect_the_password(is_plain_allowed=security.allow_plain_password)
        return await super().activate_session(*arguments, **options)

    def _protect_the_password(self, *, is_plain_allowed: bool) -> None:
        """With no encrypted channel, all depends on the token policy, of which asyncua takes the server's first."""
        self._policy_ids.sort(key=_is_plain)
        if not _is_plain(self.server_policy(ua.UserTokenType.UserName)):
            return
        danger = "With mode Sign this server takes the password in clear, so it can be read on the network."
        if not is_plain_allowed:
            mend = "Use mode SignAndEncrypt, or add `allow_plain_password: true` under opcua.security."
            raise BridgeError(f"Not logging in to {self._settings.endpoint}. {danger} {mend}")
        self.cautions.append(danger)


def _is_plain(token_policy: Any) -> bool:
    return bool(token_policy.SecurityPolicyUri == security_policies.SecurityPolicyNone.URI)


@asynccontextmanager
async def connected(settings: OpcUa) -> AsyncIterator[Connection]:
    client = Connection(settings)
    if password := credentials.password(settings):
        client.set_user(settings.username)
        client.set_password(password)
    # Read at each connection, so that a renewed certificate needs no restart.
    certificates = credentials.load(settings.security) if settings.security else None
    try:
        with _connection_faults(settings, _GENERAL_MEND):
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
        yield client
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), 2)
        client.disconnect_socket()


@contextmanager
def _connection_faults(settings: OpcUa, mend: str) -> Iterator[None]:
    try:
        yield
    except BridgeError:
        raise
    except Exception as error:  # the library lets through whatever its socket, parser and cryptography raise
        cause = cause_of(error)
        raise BridgeError(f"Cannot connect to {settings.endpoint} ({cause}). {_MENDS.get(cause, mend)}") from error


@contextmanager
def request_faults(action: str) -> Iterator[None]:
    try:
        yield
    except BridgeError:
        raise
    except Exception as error:
        cause = cause_of(error)
        if isinstance(error, ua.UaStatusCodeError) and not _ENDS_THE_SESSION.search(cause):
            raise BridgeError(f"The OPC UA server answers a request to {action} with {cause}. See its log.") from error
        raise BridgeError(f"The OPC UA connection was lost ({cause}). It will be opened again.") from error


def cause_of(error: BaseException) -> str:
    if isinstance(error, ua.UaStatusCodeError):
        return str(ua.StatusCode(error.code).name)
    return str(error) or type(error).__name__
