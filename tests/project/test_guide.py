import json
import re
import shutil

import pytest

from tests.support.commands import ROOT, Background, shell, with_our_commands
from tests.support.servers import free_port


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("bash")), reason="needs bash and curl")
def test_the_guides_commands_lead_from_an_empty_folder_to_a_setpoint(tmp_path):
    port = str(free_port())
    guide = (ROOT / "docs/guide.md").read_text(encoding="utf-8").replace(":8000", f":{port}")
    serve, *steps = re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)
    settings = with_our_commands(RTO_PORT=port, RTO_URL=f"http://127.0.0.1:{port}")
    with Background("bash", "-c", f"exec {serve}", env=settings, cwd=tmp_path) as service:
        service.wait_for(f"127.0.0.1:{port}")
        checked, created, measured, answered, patched, by_command, draft, on_the_move = (
            shell(step + "\ncat reactor.yaml" * ("rto init" in step), tmp_path, **settings) for step in steps
        )

    assert f"```text\n{checked}```" in guide
    assert (json.loads(created)["id"], json.loads(measured)["id"]) == ("dryer", 1)
    setpoint = json.loads(answered)
    assert setpoint["status"] == "initializing"
    assert 0 < max(abs(setpoint["inputs"]["feed"] - 10.02) / 1, abs(setpoint["inputs"]["air"] - 149.8) / 10) <= 1
    assert set(re.findall(r"^\| `(\w+)` \|", guide, re.MULTILINE)) <= set(setpoint)
    assert json.loads(patched)["mode"] == "advisory"
    assert "waiting for approval" in by_command
    assert (tmp_path / "rto.db").exists()
    assert "learn_from: transients" in draft
    assert "settling_time: 30 min" in draft
    assert "optimizing" in on_the_move
    assert "waiting for approval" in on_the_move
