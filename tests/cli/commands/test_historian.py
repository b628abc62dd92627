import json

import pytest
from typer.testing import CliRunner

from app.cli import importing
from app.cli.exports import READ_OPTIONS
from app.cli.main import build_app
from app.reading.options import ReadOptions
from tests.support.signals import document, plateaus, wide_csv

DATA = plateaus([4, 6, 5])


def rto(*arguments, **options):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False, **options)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="export.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def load(server, plant_id):
    server.client.post("/v1/plants", json=document(plant_id)).raise_for_status()
    return lambda *arguments: rto("import", plant_id, *arguments, "--url", server.url)


def test_inspect_prints_each_tag(saved):
    content = "Zeit;Fluss [m³/h]\n14.03.2025 08:01;1,5\n14.03.2025 08:00;Comm Fail\n14.03.2025 08:02;2\n"
    summary = {"good": 2, "bad": 1, "min": 1.5, "max": 2, "first": "2025-03-14T08:00:00", "last": "2025-03-14T08:02:00"}
    assert json.loads(rto("inspect", saved(content), "--json").stdout) == {"tags": {"Fluss [m³/h]": summary}}
    shown = rto("inspect", "-", "--time-zone", "Europe/Berlin", input=content).stdout
    assert all(text in shown for text in ("Fluss [m³/h]", "decimal 'comma'", "'Comm Fail' (1)", "T07:00:00+00:00"))


def test_inspect_names_the_flag_that_settles_a_doubt(saved):
    file = saved("Time,A\n03/04/2025 08:00,1\n")
    for arguments, words in [
        ([file], "Set --date-order to dmy or mdy."),
        ([file, "--date-order", "ddmm"], "--date-order: This should be 'dmy'"),
        ([file.with_name("absent.csv")], "Cannot read"),
    ]:
        result = rto("inspect", *arguments)
        assert (result.exit_code, words in result.stderr) == (1, True)
    assert "2025-03-04T08:00" in rto("inspect", file, "--date-order", "mdy").stdout


def test_every_reading_option_has_a_flag():
    assert list(READ_OPTIONS) == list(ReadOptions.model_fields)


def test_import_joins_files_and_can_be_repeated(load, saved, monkeypatch):
    monkeypatch.setattr(importing, "SAMPLES_IN_REQUEST", 180)
    files = [saved(wide_csv({tag: DATA[tag]}, zoned=False), f"{tag}.csv") for tag in "yu"]
    assert "Set --time-zone" in load(*files).stderr
    assert "nothing was sent" in load(*files, "--time-zone", "UTC", "--dry-run").stdout
    shown = load(*files, "--time-zone", "UTC").stdout
    assert "Stored 540 new samples and made 3 new measurements.\nAt the end of the data: Steady.\n" in shown
    again = json.loads(load(*files, "--time-zone", "UTC", "--json").stdout)
    assert (again["stored"], again["measurements"], again["skipped"][0]["count"]) == (0, 0, 540)


def test_import_of_rows_and_of_the_wrong_file(load, saved):
    good, wrong = saved("u,y\n4,40\n6,60\n"), saved("a,b\n1,2\n", "other.csv")
    assert "none of the plant's tags, 'u', 'y'" in load(good, wrong).stderr
    assert "Made 2 new measurements." in load(good).stdout


def test_a_dry_run_draws_the_trends_and_suggests_settings(load, saved, server, plant_id, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")  # the trends are drawn to the terminal's width
    file = saved(wide_csv(DATA))
    shown = load(file, "--dry-run", "--plot", file.with_name("trends.html")).stdout
    assert all(
        text in shown for text in ("With the plant's settings: 3 steady periods", "▁▁█", "outputs.y.tolerance: 0.")
    )
    assert "Suggested settings: 3 periods" in file.with_name("trends.html").read_text(encoding="utf-8")
    assert server.client.get(f"/v1/plants/{plant_id}/measurements").json()["items"] == []
    advice = json.loads(load(file, "--dry-run", "--json").stdout)["advice"]
    server.client.patch(f"/v1/plants/{plant_id}", json=advice["patch"]).raise_for_status()
    assert json.loads(load(file, "--json").stdout)["measurements"] == len(advice["suggested"]["periods"])


def test_a_dry_run_can_try_a_definition_with_no_server(saved):
    plant = saved(json.dumps(document(steady_state={"window": "3 h"})), "plant.json")
    arguments = ["import", "unit", saved(wide_csv(DATA)), "--definition", plant]
    assert "With the plant's settings: 0 steady periods." in rto(*arguments, "--dry-run").stdout
    assert "Add --dry-run" in rto(*arguments).stderr
    assert "ends in .html" in rto(*arguments, "--dry-run", "--plot", "trends.png").stderr


def test_inspect_and_import_both_stop_at_merged_series(load, saved):
    rows = [f"2025-03-14 0{hour}:00Z,{name},{value},0.1" for hour in "89" for name, value in (("u", 4.5), ("y", 40.5))]
    file = saved("\n".join(["Collected,Analyte,Result,Limit", *rows]))
    assert rto("inspect", file).stderr == load(file).stderr
    assert "Set --tag-column to Analyte" in load(file).stderr
    assert "Stored 4 new samples" in load(file, "--tag-column", "Analyte").stdout


def test_inspect_as_json_tells_why_samples_are_bad(saved):
    assert "Bad in A: 'Comm Fail' (1)" in rto("inspect", saved("A,B\n1,2\nComm Fail,3\n"), "--json").stderr
