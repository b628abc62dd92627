"""A service of the load benchmark's own, and a client light enough not to be what is measured."""

import http.client
import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.benchmark.records import BenchmarkError
from app.service import access
from app.service.context import Service
from app.service.roles import Role
from app.service.settings import Settings
from app.store.database import Database, DatabaseSetupError, DatabaseUnavailableError

PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class Address:
    port: int
    key: str
    folder: Path  # of its log, and its SQLite file


class Client:
    """Never retries: any reply but the expected one ends the benchmark."""

    def __init__(self, address: Address) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", address.port, timeout=PATIENCE_SECONDS + 10)
        self._headers = {"Authorization": f"Bearer {address.key}", "Content-Type": "application/json"}

    def get(self, path: str) -> Any:
        return json.loads(self._send("GET", path, None, {}, 200))

    def metric(self, name: str) -> float:
        return float(self._send("GET", "/metrics", None, {}, 200).decode().split(f"\n{name} ")[1].split()[0])

    def post(self, path: str, body: Any) -> None:
        self._send("POST", path, json.dumps(body).encode(), {"Idempotency-Key": uuid.uuid4().hex}, 201)

    def setpoint(self, plant_id: str) -> Any:
        return self.get(f"/v1/plants/{plant_id}/setpoint?wait={PATIENCE_SECONDS}")

    def measure(self, plant_id: str, body: Any) -> None:
        self.post(f"/v1/plants/{plant_id}/measurements", body)

    def send_samples(self, plant_id: str, rows: list[dict[str, Any]]) -> None:
        self._send("POST", f"/v1/plants/{plant_id}/samples?kind=samples", json.dumps(rows).encode(), {}, 200)

    def close(self) -> None:
        self._connection.close()

    def _send(self, method: str, path: str, body: bytes | None, headers: dict[str, str], expected: int) -> bytes:
        self._connection.request(method, path, body, self._headers | headers)
        response = self._connection.getresponse()
        content = response.read()
        if response.status != expected:
            raise BenchmarkError(f"{method} {path} gave {response.status}: {content[:500].decode(errors='replace')}")
        return content


def with_clients(address: Address, work: Callable[[Client, Any], None], items: Iterable[Any], at_once: int) -> None:
    def run(share: list[Any]) -> None:
        with closing(Client(address)) as client:
            for item in share:
                work(client, item)

    listed = list(items)
    with ThreadPoolExecutor(at_once) as threads:
        list(threads.map(run, [listed[first::at_once] for first in range(at_once)]))


@contextmanager
def running_service(postgres: str | None, workers: int) -> Iterator[Address]:
    """As in production: an API key, and a log line for each request."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, _scratch(postgres, folder) as url:
        with closing(Service.open(Settings(database_url=url))) as service:
            key = access.create_key(service, "benchmark", Role.ENGINEER)
        environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("RTO_")}
        command = [sys.executable, "-m", "app.cli", "serve", "--port", "0", "--workers", str(workers)]
        log = Path(folder, "log")
        with log.open("wb") as output:
            process = subprocess.Popen(command, env=environment | {"RTO_DATABASE_URL": url}, stderr=output)
        try:
            yield _when_ready(process, log, key)
        finally:
            process.kill()  # its data is thrown away, and its workers end with it
            process.wait()


def _when_ready(process: subprocess.Popen[bytes], log: Path, key: str) -> Address:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        for line in log.read_text(errors="replace").splitlines():
            with suppress(ValueError, KeyError, OSError, BenchmarkError):
                address = Address(json.loads(line)["port"], key, log.parent)
                with closing(Client(address)) as client:
                    client.get("/readyz")
                return address
        time.sleep(0.1)
    raise BenchmarkError(f"The service did not start. Its log ends:\n{log.read_text(errors='replace')[-2000:]}")


@contextmanager
def _scratch(postgres: str | None, folder: str) -> Iterator[str]:
    if postgres is None:
        yield f"sqlite:///{Path(folder, 'rto.db').as_posix()}"
        return
    name = f"rto_benchmark_{uuid.uuid4().hex[:12]}"
    try:
        with closing(Database(postgres)) as server:
            if server.is_sqlite:
                raise DatabaseSetupError("it is no PostgreSQL address")
            with server.read() as connection:
                connection.exec_driver_sql(f"CREATE DATABASE {name}")
            try:
                yield server.url.set(database=name).render_as_string(hide_password=False)
            finally:
                with server.read() as connection:
                    connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    except (DatabaseSetupError, DatabaseUnavailableError) as error:
        raise BenchmarkError(f"--postgres cannot be used: {error}") from None
