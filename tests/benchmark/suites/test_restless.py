import json

import pytest

from app.benchmark.restless.trial import TrialSpec, run_trial
from app.benchmark.suites import restless
from tests.support.browser import needs_browser
from tests.support.servers import run_rto


def test_the_tables_score_each_case_of_their_part(monkeypatch):
    short = run_trial(TrialSpec("van-de-vusse", "wander", length=1))
    monkeypatch.setattr(restless, "_run", lambda specs, jobs: [short] * len(specs))
    tables = restless.restless_tables(["published", "settling", "steady"], "tuning", 2, 100, 1)
    assert [len(table.rows) for table in tables] == [9, 6, 3]
    assert tables[0].rows[0]["mean gap"].missed  # one settling time is too short to get there


@pytest.mark.slow
@needs_browser
def test_the_cost_of_age_is_measured(sqlite_url, tmp_path):
    run_rto(sqlite_url, "benchmark", "ageing", "--readings=50", "--moves=3", "-o", tmp_path)
    [table] = json.loads((tmp_path / "ageing.json").read_text())["tables"]
    stored = next(row for row in table["rows"] if row["measure"] == "readings, MB")
    assert 5 < stored["ratio"]["value"] < 20
