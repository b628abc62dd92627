"""Runs the service on uvicorn."""

import gc
import logging
import socket
import ssl
import sys
import time
from types import FrameType

import uvicorn

from app.api import logs
from app.api.guard import is_loopback
from app.service import access
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.settings import Settings

log = logging.getLogger(__name__)

SHUTDOWN_SECONDS = 20
KEEP_ALIVE_SECONDS = 75  # longer than load balancers keep theirs, or a request can meet a closing connection


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's, this does not raise the signal again, so the workers are stopped and the exit is clean."""
        self.force_exit = self.should_exit
        self.should_exit = True
        self._service.stopping_since = self._service.stopping_since or time.monotonic()


def serve(settings: Settings) -> None:
    """Until SIGINT or SIGTERM. Requests under way are answered first."""
    logs.configure(settings.log_level)
    _check_tls(settings)
    service = Service.open(settings)
    try:
        service.database.require_writable()
        if not (is_loopback(settings.host) or settings.allow_unauthenticated or access.has_keys(service)):
            raise InvalidError(
                f"With no API key, anyone who reaches {settings.host} could move the plant. Run "
                "`rto keys create NAME --role engineer` first, or pass --allow-unauthenticated."
            )
        with _listen(settings) as listener:
            _run(service, listener)
    finally:
        service.close()


def _run(service: Service, listener: socket.socket) -> None:
    settings = service.settings
    _ = service.solvers  # the workers start, and load their half of the code while this process loads the other
    from app.api.application import create_app

    config = uvicorn.Config(
        create_app(service),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        forwarded_allow_ips=settings.trusted_proxies,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )
    sys.setswitchinterval(0.001)  # a read needs the interpreter's lock several times, and would wait 5 ms for each
    gc.freeze()  # or each full collection walks every imported module while requests wait
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    port = listener.getsockname()[1]
    url = f"http{'s' if settings.tls_cert else ''}://{host}:{port}{settings.root_path}"
    log.info("Serving on %s", url, extra={"port": port, "database": str(service.database), "workers": settings.workers})
    _Server(config, service).run([listener])
    log.info("Stopped")


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        raise InvalidError(
            f"Cannot listen on {settings.host} port {settings.port}: {error.strerror}. Choose another --host or --port."
        ) from None
    # Connections inherit this. asyncio would not set it on them, and each reply would wait for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_tls(settings: Settings) -> None:
    if settings.tls_cert is None:
        if settings.tls_key:
            raise InvalidError("--tls-key needs --tls-cert too.")
        return
    try:
        ssl.create_default_context(ssl.Purpose.CLIENT_AUTH).load_cert_chain(settings.tls_cert, settings.tls_key, "")
    except OSError as error:
        raise InvalidError(
            f"The TLS certificate cannot be used ({error}). Give --tls-cert and --tls-key as matching PEM files, "
            "the key without a password."
        ) from None
