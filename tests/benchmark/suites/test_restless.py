from app.benchmark.restless.trial import TrialSpec, run_trial
from app.benchmark.suites import restless


def test_the_tables_score_each_case_of_their_part(monkeypatch):
    short = run_trial(TrialSpec("van-de-vusse", "wander", length=1))
    monkeypatch.setattr(restless, "_run", lambda specs, jobs: [short] * len(specs))
    tables = restless.restless_tables(["published", "settling", "steady"], "tuning", 2, 100, 1)
    assert [len(table.rows) for table in tables] == [9, 6, 3]
    assert tables[0].rows[0]["mean gap"].missed  # one settling time is too short to get there
