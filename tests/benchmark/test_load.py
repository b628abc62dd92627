import json

import pytest

from tests.support.servers import POSTGRES_URL, run_rto


@pytest.mark.slow
def test_a_small_load_runs_without_error_and_gives_every_ratio(sqlite_url, tmp_path):
    database = ["--postgres", POSTGRES_URL] if POSTGRES_URL else []
    sizes = ["--plants=2", "--fleet=4", "--history=20", "--rounds=1"]
    done = run_rto(sqlite_url, "benchmark", "load", *sizes, "-o", tmp_path, *database)
    assert "steps with no error" in done.stdout
    cells = [
        cell
        for table in json.loads((tmp_path / "load.json").read_text())["tables"]
        for row in table["rows"]
        for cell in row.values()
        if isinstance(cell, dict) and "target" in cell
    ]
    assert [cell["target"] for cell in cells][:5] == [5, 1.2, 1.2, 1.2, 1.5]
    assert all(cell["value"] > 0 for cell in cells)
    assert not (tmp_path / "rto.db").exists()  # the user's own database is never touched
