import json
import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from tests.support.commands import ROOT, Background
from tests.support.servers import environment, free_port


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("bash")), reason="needs bash and curl")
def test_the_guides_commands_lead_from_an_empty_folder_to_a_setpoint(tmp_path):
    port = str(free_port())
    guide = (ROOT / "docs/guide.md").read_text(encoding="utf-8").replace(":8000", f":{port}")
    serve, *steps = re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)
    settings = {
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
        "RTO_PORT": port,
        "RTO_URL": f"http://127.0.0.1:{port}",
        "no_proxy": "127.0.0.1",
    }

    def run(step):
        done = subprocess.run(["bash", "-ec", step], cwd=tmp_path, env=environment(**settings), capture_output=True)
        assert done.returncode == 0, (step, done.stdout, done.stderr)
        return done.stdout.decode()

    with Background("bash", "-c", f"exec {serve}", env=settings, cwd=tmp_path) as service:
        service.wait_for(f"127.0.0.1:{port}")
        checked, created, measured, answered, patched, by_command = map(run, steps)

    assert f"```text\n{checked}```" in guide
    assert (json.loads(created)["id"], json.loads(measured)["id"]) == ("dryer", 1)
    setpoint = json.loads(answered)
    assert setpoint["status"] == "initializing"
    assert 0 < max(abs(setpoint["inputs"]["feed"] - 10.02) / 1, abs(setpoint["inputs"]["air"] - 149.8) / 10) <= 1
    assert set(re.findall(r"^\| `(\w+)` \|", guide, re.MULTILINE)) <= set(setpoint)
    assert json.loads(patched)["mode"] == "advisory"
    assert "waiting for approval" in by_command
    assert (tmp_path / "rto.db").exists()
