"""The compose file's and the Dockerfile's own commands, as processes, since CI has no Docker engine.

Only addresses change: each container's name and port become a free port on loopback.
"""

import json
import re
import subprocess
import sysconfig
import tomllib
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
from ruamel.yaml import YAML

from tests.support.commands import ROOT, Background
from tests.support.servers import POSTGRES_URL, environment, free_port, scratch_database, wait_until

SERVICES = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text(encoding="utf-8")
IMAGE_HEALTH_CHECK, IMAGE_COMMAND = map(json.loads, re.findall(r"CMD (\[.*\])", DOCKERFILE))


def on_this_machine(command, ports):
    def translate(word):
        word = re.sub(r"//(service|simulator):|^0\.0\.0\.0$", lambda m: "//127.0.0.1:" if m[1] else "127.0.0.1", word)
        return re.sub(r"\b800[01]\b", lambda match: ports[match[0]], word)

    return [str(Path(sysconfig.get_path("scripts"), command[0])), *map(translate, command[1:])]


def is_healthy(check):
    return subprocess.run(check, capture_output=True).returncode == 0


@pytest.mark.slow
def test_the_compose_files_commands_close_the_loop_and_serve_the_console(tmp_path):
    ports = {"8000": str(free_port()), "8001": str(free_port())}
    checks = [
        on_this_machine(check, ports)
        for check in (IMAGE_HEALTH_CHECK, SERVICES["simulator"]["healthcheck"]["test"][1:])
    ]
    assert not any(map(is_healthy, checks))
    with ExitStack() as stack:
        database = stack.enter_context(scratch_database("postgresql" if POSTGRES_URL else "sqlite", tmp_path))

        def up(name):
            settings = dict(SERVICES[name].get("environment", {}))
            if "RTO_DATABASE_URL" in settings:
                settings["RTO_DATABASE_URL"] = database
            command = on_this_machine(SERVICES[name]["command"], ports)
            return stack.enter_context(Background(*command, env=settings, cwd=tmp_path))

        service, simulator = up("service"), up("simulator")
        service.wait_for(ports["8000"])
        simulator.wait_for(ports["8001"])
        wait_until(lambda: all(map(is_healthy, checks)))
        up("loop").wait_for("   2  optimizing")

        loop_url = httpx.URL(SERVICES["loop"]["command"][SERVICES["loop"]["command"].index("--url") + 1])
        with httpx.Client(base_url=f"http://127.0.0.1:{ports['8000']}", trust_env=False) as browser:
            assert "text/html" in browser.get("/", follow_redirects=True).raise_for_status().headers["content-type"]
            assert browser.get("/v1/plants/williams-otto", headers={"Host": loop_url.netloc.decode()}).is_success
            assert browser.get("/v1/plants/williams-otto", headers={"Host": "elsewhere:8000"}).is_client_error


def test_compose_publishes_on_loopback_only_and_its_parts_agree():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert published == ["127.0.0.1:8000:8000", "127.0.0.1:8001:8001"]
    postgres = SERVICES["database"]["environment"]
    url = "postgresql://{POSTGRES_USER}:{POSTGRES_PASSWORD}@database:5432/{POSTGRES_DB}".format(**postgres)
    assert SERVICES["service"]["environment"]["RTO_DATABASE_URL"] == url


def test_the_image_is_not_root_copies_what_the_wheel_needs_and_will_not_serve_without_a_key(tmp_path):
    assert int(re.search(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[1]) > 0
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    needed = {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"], project["project"]["readme"]}
    assert needed <= set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(encoding="utf-8"), re.MULTILINE))

    command = [str(Path(sysconfig.get_path("scripts"), IMAGE_COMMAND[0])), *IMAGE_COMMAND[1:-1], str(free_port())]
    refused = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=60)
    assert refused.returncode == 1
    assert "rto keys create" in refused.stderr
