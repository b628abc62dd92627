import json

import pytest

from tests.support.browser import needs_browser
from tests.support.servers import run_rto


@pytest.mark.slow
@needs_browser
def test_both_ways_of_opening_a_plant_are_timed_against_the_target(sqlite_url, tmp_path):
    run_rto(sqlite_url, "benchmark", "console", "--measurements=250", "--rounds=1", "-o", tmp_path)
    [table] = json.loads((tmp_path / "console.json").read_text())["tables"]
    assert len(table["rows"]) == 2
    for row in table["rows"]:
        assert row["ratio"]["target"] == 2
        assert row["ratio"]["value"] == row["250 measurements"]["value"] / row["100 measurements"]["value"]


def test_without_a_browser_it_says_what_to_install(sqlite_url, tmp_path):
    done = run_rto(sqlite_url, "benchmark", "console", "-o", tmp_path, code=1, PATH=str(tmp_path))
    assert "No Chromium is on PATH" in done.stderr
