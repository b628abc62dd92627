"""Decides who is calling before any route sees a request. A path is closed unless it is listed here."""

import ipaddress
import socket
import time
from urllib.parse import urlsplit

from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.service import access
from app.service.context import Service
from app.service.errors import ForbiddenError
from app.store.database import DatabaseUnavailableError

DOCS_FILES = "/static-offline-docs"
# The console's files are its sign-in page too. They hold no plant data.
PUBLIC_PATHS = frozenset({"/", "/favicon.ico", "/healthz", "/readyz", "/docs", "/openapi.json"})
PUBLIC_FOLDERS = (f"{DOCS_FILES}/", "/console/")


def is_public(path: str) -> bool:
    return path in PUBLIC_PATHS or path.startswith(PUBLIC_FOLDERS)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _host_name(url: str) -> str:
    try:
        return "" if "@" in url else urlsplit(url).hostname or ""
    except ValueError:
        return ""


class Guard:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service
        self._settings = service.settings
        self._own_name = socket.gethostname().lower()
        self._known: dict[str | None, access.Caller] = {}
        self._known_until = 0.0
        self._has_keys = False  # once true, always: keys are revoked, never deleted

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._admit(scope)
        await self._app(scope, receive, send)

    async def _admit(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        objection = self._objection_without_keys(scope, headers)
        if is_public(scope["path"].removeprefix(scope["root_path"])):
            if objection and not self._has_keys and not await run_in_threadpool(self._may_have_keys):
                raise objection
            return
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        bearer = secret.strip() if scheme.lower() == "bearer" else None
        caller = await self._identify(bearer)
        if objection and caller is access.ANONYMOUS:
            raise objection
        scope.setdefault("state", {})["caller"] = caller

    async def _identify(self, bearer: str | None) -> access.Caller:
        if time.monotonic() >= self._known_until:
            self._known, self._known_until = {}, time.monotonic() + access.TRUST_SECONDS
        known = self._known  # an answer that arrives after its period goes into that period's dictionary
        if bearer not in known:
            known[bearer] = await run_in_threadpool(access.identify, self._service, bearer)
        return known[bearer]

    def _may_have_keys(self) -> bool:
        try:
            self._has_keys = access.has_keys(self._service)
            return self._has_keys
        except DatabaseUnavailableError:
            return True  # a load balancer's health check must not fail with the database

    def _objection_without_keys(self, scope: Scope, headers: Headers) -> ForbiddenError | None:
        """With no key to ask for, a web page could drive the service through a visitor's browser."""
        open_to_all, allowed = self._settings.allow_unauthenticated, self._settings.allowed_hosts
        if not open_to_all and not (scope.get("client") and is_loopback(scope["client"][0])):
            return ForbiddenError("A service with no API key serves only its own machine. Run `rto keys create`.")
        mend = "Create a key (`rto keys create`), or start the service with --allowed-host."
        host = headers.get("host", "")
        name = _host_name(f"//{host}")
        # A page can point its own domain at this machine, but not an address or the machine's name.
        is_direct = open_to_all and (name == self._own_name or _address(name) is not None)
        if not (is_loopback(name) or is_direct or name in allowed):
            return ForbiddenError.at("Host", f"A service with no API key does not answer to this name. {mend}")
        origin = headers.get("origin")
        is_own = origin is None or origin.lower().partition("://")[2] == host.lower()
        if not is_own and _host_name(origin or "") not in allowed:
            return ForbiddenError.at("Origin", f"A service with no API key does not answer other sites. {mend}")
        return None
