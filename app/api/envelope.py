"""What surrounds every request: the path prefix, an id, common headers, a log line, metrics, and the last catch."""

import logging
import re
import time
import uuid
from collections.abc import Iterable
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api import logs, problems
from app.service import metrics

log = logging.getLogger("app.api")

DEFAULT_HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff", "x-frame-options": "SAMEORIGIN"}
POLLED = ("/healthz", "/readyz", "/metrics")
NO_ROUTE = "other"  # for an unknown path, and for a request that is refused before it is routed


class Envelope:
    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # Some proxies strip the prefix and some pass it on.
        scope["root_path"] = self._root_path
        if not scope["path"].startswith(f"{self._root_path}/"):
            scope["path"] = self._root_path + ("/" if scope["path"] == self._root_path else scope["path"])
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if re.fullmatch(r"[\w.:=-]{1,128}", given, re.ASCII) else uuid.uuid4().hex
        logs.request_id.set(request_id)
        started, status = time.perf_counter(), 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["x-request-id"] = request_id
                for name, value in DEFAULT_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception as error:
            if status:  # in mid-stream, only a broken connection tells the client that the reply is incomplete
                raise
            await problems.response_for(error)(scope, receive, send_with_headers)
        finally:
            _record(scope, status, time.perf_counter() - started)


def start_metrics(routes: Iterable[BaseRoute]) -> None:
    served = {(method, route.path) for route in routes if isinstance(route, Route) for method in route.methods or ()}
    unrouted = {(method, NO_ROUTE) for method, _ in served}
    metrics.start_at_zero(sorted(served | unrouted))


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", NO_ROUTE)
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    metrics.REQUESTS.labels(method, route, status).inc()
    metrics.REQUEST_SECONDS.labels(method, route).observe(seconds)
    caller = scope.get("state", {}).get("caller")
    details = {
        "method": scope["method"],
        "path": scope["path"],
        "status": status,
        "milliseconds": round(1000 * seconds, 1),
        "client": scope["client"][0] if scope.get("client") else None,
        "key": caller.name if caller else None,
    }
    log.log(logging.DEBUG if route in POLLED and status == 200 else logging.INFO, "Request", extra=details)
