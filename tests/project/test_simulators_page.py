import re
import shutil

import numpy as np
import pytest

from app.cli.files import checked_plant
from app.plant.compiled import compile_plant
from app.plant.parsing import parse_definition
from plant_sim.catalog import get_plant
from tests.support.commands import ROOT, shell
from tests.support.fmus import reactor_fmu


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_the_pages_commands_lead_from_an_fmu_to_a_move(server, tmp_path, plant_id):
    reactor_fmu(tmp_path)
    page = (ROOT / "docs/simulators.md").read_text(encoding="utf-8")
    page = re.sub(r"(id:|measure|setpoint) reactor\b", rf"\1 {plant_id}", page)
    steps = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    _, listed, run, checked, started = (shell(step, tmp_path, RTO_URL=server.url) for step in steps)
    assert "Wrote 60 cases to cases.csv" in listed and "60 cases, of which 0 failed" in run
    assert "X_G: " in checked and "byproduct (X_G <= 0.08): margin" in checked
    assert "waiting for approval" in started

    table = compile_plant(checked_plant(tmp_path / "reactor.yaml", None)[1]).model
    equations = compile_plant(parse_definition(get_plant("williams-otto").definition())).model
    points = np.random.default_rng(0).uniform([4, 70], [7, 100], (50, 2))
    errors = np.abs(table.values(points) - equations.values(points)).max(axis=0)
    assert (errors < 0.002 * np.ptp(equations.values(points), axis=0)).all()
