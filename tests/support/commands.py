"""The project's commands: in this process when that will do, and as real ones when it will not."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import psutil
from typer.testing import CliRunner

from app.cli.main import build_app
from tests.support.servers import Server, environment, free_port, wait_until

ROOT = Path(__file__).parents[2]
RTO_SIM = [sys.executable, "-m", "plant_sim"]


def rto(*arguments, **options):
    unset = dict.fromkeys(("RTO_URL", "RTO_API_KEY", "RTO_CA_FILE", "RTO_SIM_URL"))
    env = unset | options.pop("env", {})
    return CliRunner().invoke(build_app(), list(map(str, arguments)), env=env, catch_exceptions=False, **options)


def with_our_commands(**settings):
    return {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"], "no_proxy": "127.0.0.1"} | settings


def shell(script, folder, **settings):
    """What a page's commands print."""
    env = environment(**with_our_commands(**settings))
    done = subprocess.run(["bash", "-ec", script], cwd=folder, env=env, capture_output=True)
    assert done.returncode == 0, (script, done.stdout, done.stderr)
    return done.stdout.decode()


def local_rto(database_url, *arguments, code=0):
    """A command that works on the database."""
    done = rto(*arguments, env={"RTO_DATABASE_URL": database_url})
    assert done.exit_code == code, done.output
    return done


class Background:
    """A command that runs until it is stopped, and can be started again."""

    def __init__(self, *command, env=None, cwd=None):
        self._command = list(map(str, command))
        self._options = {"env": environment(**env or {}), "cwd": cwd}
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")

    def start(self):
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, **self._options)
        return self

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, text, times=1):
        def printed():
            ended = self.process.poll() is not None
            found = self.output.count(text) >= times
            assert found or not ended, self.output
            return found

        wait_until(printed)
        return self

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    # These need only `process`.
    stop, kill = Server.stop, Server.kill

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        print(self.output[-6000:])  # pytest shows this when a test fails
        self._folder.cleanup()


def still_running(processes):
    def runs(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if runs(process)]


def opcua_simulator(folder, *options, env=None):
    """It writes plant.yaml and bridge.yaml into the folder, and prints `Serving` when it is ready."""
    return Background(*RTO_SIM, "opcua", "--port", free_port(), "--examples", folder, *options, env=env)
