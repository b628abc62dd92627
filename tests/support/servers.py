"""The service as a real process, and scratch databases for it."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import httpx
import psycopg
import pytest
from sqlalchemy import make_url

RTO = [sys.executable, "-m", "app.cli"]
POSTGRES_URL = os.environ.get("RTO_TEST_POSTGRES_URL")
needs_postgres = pytest.mark.skipif(not POSTGRES_URL, reason="RTO_TEST_POSTGRES_URL is not set")
DATABASES = ["sqlite", pytest.param("postgresql", marks=needs_postgres)]
# The exit code after `stop`. Windows has no SIGTERM: terminate() ends a process at once, with the code 1.
STOPPED = 1 if sys.platform == "win32" else 0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return result


def environment(**more):
    """Without the developer's own RTO_ settings."""
    return {name: value for name, value in os.environ.items() if not name.startswith("RTO_")} | more


def run_rto(database_url, *arguments, code=0, **env):
    command, env = [*RTO, *map(str, arguments)], environment(RTO_DATABASE_URL=database_url, **env)
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done


@contextmanager
def scratch_database(kind, folder, options=""):
    """The URL of an empty database."""
    name = f"rto_test_{uuid.uuid4().hex[:12]}"
    if kind == "sqlite":
        yield f"sqlite:///{Path(folder, name)}.db"
        return
    url = make_url(POSTGRES_URL).set(drivername="postgresql")
    with psycopg.connect(url.render_as_string(hide_password=False), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Server:
    """`rto serve` on a free port, which it keeps across restarts."""

    def __init__(self, database_url, *options, env=None, workers=1, verify=None):
        self.database_url = database_url
        self.port = free_port()
        self.url = f"http{'s' if verify else ''}://127.0.0.1:{self.port}"
        self.client = httpx.Client(base_url=self.url, timeout=90, verify=verify or False, trust_env=False)
        self.process = None
        self._command = [*RTO, "serve", "--port", str(self.port), *map(str, options)]
        self._env = environment(RTO_DATABASE_URL=database_url, RTO_WORKERS=str(workers)) | (env or {})
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")

    def launch(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(self._command, env=self._env, stdout=log, stderr=log)

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.launch()
        wait_until(self._is_ready)
        return self

    def _is_ready(self):
        assert self.process.poll() is None, self.output
        try:
            return self.client.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def stop(self):
        """Stop gracefully where the system can, and return the exit code."""
        self.process.terminate()
        try:
            return self.process.wait(40)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def log(self):
        return [json.loads(line) for line in self.output.splitlines()]

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.client.close()
        self.stop()
        errors = [line for line in self.output.splitlines() if '"level": "info"' not in line]
        print(*errors[-20:], sep="\n")  # pytest shows this when a test fails
        self._folder.cleanup()
