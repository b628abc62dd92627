"""The demo's two servers, as child processes that never outlive it."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from app.client import ApiClient, ApiError

_START_TIMEOUT = 120.0
_STOP_TIMEOUT = 10.0
_STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform == "win32":
    _STOP_SIGNALS.append(signal.SIGBREAK)
elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup, a closed terminal is no reason to stop
    _STOP_SIGNALS.append(signal.SIGHUP)


class ServerError(Exception):
    pass


class Child:
    def __init__(self, name: str, arguments: list[str], port: int, folder: Path) -> None:
        self.name = name
        self.url = f"http://127.0.0.1:{port}"
        self._log = folder / f"{name}.log"
        # Without the user's RTO_ settings: the demo must never reach a real database.
        environment = {key: value for key, value in os.environ.items() if not key.upper().startswith("RTO_")}
        with self._log.open("wb") as log:
            # In a group of its own, so that Ctrl-C reaches the demo alone, which stops things in order.
            self._process = subprocess.Popen(
                [sys.executable, "-m", "app.cli.loop.tethered", *arguments, "--host", "127.0.0.1", "--port", str(port)],
                cwd=folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def wait_until_ready(self, path: str) -> None:
        deadline = time.monotonic() + _START_TIMEOUT
        with ApiClient(self.url, patience=0, timeout=5) as api:
            while self._process.poll() is None and time.monotonic() < deadline:
                with suppress(ApiError):
                    api.get(path)
                    return
                time.sleep(0.05)
        last_words = self._log.read_text(encoding="utf-8", errors="replace")[-2000:]
        raise ServerError(f"The {self.name} did not start. Its log ends:\n{last_words}")

    def ask_to_stop(self) -> None:
        with suppress(OSError):
            self._process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))

    def reap(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_TIMEOUT)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.communicate()


@contextmanager
def running_servers(port: int, *, with_simulator: bool = True) -> Iterator[list[str]]:
    """The addresses of a new service, on a temporary database, and of a simulator. Port 0 is any free one."""
    service_port, simulator_port = _free_ports(port)
    children: list[Child] = []
    with tempfile.TemporaryDirectory(prefix="rto-demo-", ignore_cleanup_errors=True) as folder:
        try:
            children.append(Child("service", ["app.cli", "serve"], service_port, Path(folder)))
            if with_simulator:
                children.append(Child("simulator", ["plant_sim"], simulator_port, Path(folder)))
            for child, path in zip(children, ("/readyz", "/healthz"), strict=False):
                child.wait_until_ready(path)
            yield [child.url for child in children]
        finally:
            with _handling_stop_signals(signal.SIG_IGN):  # a second Ctrl-C must not cut the clean-up short
                for child in children:
                    child.ask_to_stop()
                for child in children:
                    child.reap()


def _free_ports(wanted: int) -> list[int]:
    with ExitStack() as held:
        try:
            sockets = [held.enter_context(socket.create_server(("127.0.0.1", port))) for port in (wanted, 0)]
        except OSError as error:
            raise ServerError(
                f"Cannot listen on port {wanted} ({os.strerror(error.errno or 0)}). Try another."
            ) from None
        return [one.getsockname()[1] for one in sockets]


@contextmanager
def _handling_stop_signals(handler: "signal._HANDLER") -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


class Stopped(BaseException):
    """The user or the system asked the command to end."""

    def __init__(self, signal_number: int) -> None:
        self.exit_code = 128 + signal_number


@contextmanager
def stoppable() -> Iterator[None]:
    """Turns each way of asking a process to stop into `Stopped`, so that clean-up runs."""

    def stop(number: int, _: object) -> None:
        raise Stopped(number)

    with _handling_stop_signals(stop):
        yield
