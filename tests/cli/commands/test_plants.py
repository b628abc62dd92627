import json
import subprocess
from importlib.metadata import version

import pytest

from tests.support.commands import rto
from tests.support.servers import RTO, environment, free_port

DEFINITION = """\
id: {id}
inputs:
  T: {{lower: 70, upper: 100, unit: °C}}
  I: {{lower: 0, upper: 1, size: 2}}
outputs:
  y:
  z: {{}}
disturbances: {{d: {{nominal: 1}}}}
objective: {{maximize: y}}
constraints:
  cap: {{expression: z <= 5}}
start: {{T: 80, I: [0.5, 0.5]}}
model:
  outputs:
    y: T * sum(I) * d
"""
CORNERS = ([0.5, 0.4], [0.4, 0.5], [0.5, 0.5])


@pytest.fixture
def file(tmp_path, plant_id):
    path = tmp_path / "plant.yaml"
    path.write_text(DEFINITION.format(id=plant_id), encoding="utf-8")
    return path


@pytest.fixture
def client(server):
    return lambda *arguments, **options: rto(*arguments, env={"RTO_URL": server.url}, **options)


def test_version():
    assert rto("--version").stdout == f"rto {version('rto-supervisor')}\n"


def test_check_reads_files_standard_input_and_code_pages(file, plant_id):
    expected = f"{plant_id} is valid: 2 inputs, 2 outputs, 1 disturbance, 1 constraint. The model solves.\n"
    assert rto("check", file).stdout == rto("check", "-", input=file.read_bytes()).stdout == expected
    file.write_bytes(file.read_text(encoding="utf-8").encode("cp1252"))
    assert rto("check", file).stderr.startswith(f"{file}:3: Byte 0xB0")
    assert rto("check", file, "--encoding", "cp1252").stdout == expected
    assert rto("check", file.parent / "none.yaml").stderr.startswith("Cannot read")


@pytest.mark.parametrize("command", ["check", "create"])
@pytest.mark.parametrize(
    ("right", "wrong", "place"),
    [
        ("unit:", "unti:", ":3: inputs.T.unti: Unknown key. Did you mean 'unit'?"),
        ("T * sum", "Tt * sum", ":15: model.outputs.y: "),
        ("T: 80", "T: 60", ":12: start.T: "),
    ],
)
def test_a_problem_is_shown_at_its_line(client, file, command, right, wrong, place):
    file.write_text(file.read_text(encoding="utf-8").replace(right, wrong), encoding="utf-8")
    result = client(command, file)
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.startswith(f"{file}{place}")


def test_check_warns_of_an_objective_that_is_never_finite(file):
    assert rto("check", file).stderr == ""
    rewrite(file, "{maximize: y}", "{maximize: z + p^0.5}\nparameters: {p: -5}")
    result = rto("check", file)
    assert result.exit_code == 0 and result.stderr.startswith("Warning: objective")


def rewrite(file, old, new):
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_check_shows_each_limit_at_the_start_and_warns_of_one_that_is_broken(file):
    rewrite(file, "constraints:", "constraints:\n  band: {expression: 10 <= y <= 75}\n  hot: {expression: T <= 90}")
    result = rto("check", file)
    assert result.stdout.splitlines()[1:] == [
        "At the start:",
        "  band (10 <= y <= 75): margin -5; the model gives y = 80",
        "  hot (T <= 90): margin 10",
    ]
    assert result.exit_code == 0 and result.stderr.startswith("Warning: the start breaks band.")


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("upper: 100", "max: 100", "Did you mean 'upper'?"),
        ("lower: 70", "Low_Limit: 70", "Did you mean 'lower'?"),
        ("unit: °C", "max_step: 2", "Did you mean 'max_move'?"),
        ("unit: °C", "range: 2", "as lower and upper"),
        ("z: {}", "z: {sigma: 1}", "Did you mean 'noise'?"),
        ("{maximize: y}", "{max: y}", "Did you mean 'maximize'?"),
        ("constraints:", "limits:", "Did you mean 'constraints'?"),
        ("  cap: {", "  - {", "no dash before it, as in {on_spec: {expression:"),
    ],
)
def test_advice_leads_the_right_way(file, right, wrong, advice):
    rewrite(file, right, wrong)
    assert advice in rto("check", file).stderr


def test_apply_shows_the_difference_and_updates_the_plant(client, server, file, plant_id):
    path = f"/v1/plants/{plant_id}"
    assert "rto create" in client("apply", file).stderr
    rewrite(file, "inputs:", "mode: auto\ninputs:")
    client("create", file)
    client("measure", plant_id, "T=80", "I=0.5,0.5", "y=80", "z=1")
    assert client("apply", file).stdout == f"{plant_id} is as its file says.\n"

    server.client.patch(path, json={"mode": "off"}).raise_for_status()
    rewrite(file, "upper: 100", "upper: 95, max_move: 2")
    shown = ["inputs.T.upper: 100 -> 95", "inputs.T.max_move: not set -> 2"]
    assert client("apply", file, "--dry-run").stdout.splitlines()[1:] == [*shown, "Nothing was changed."]
    assert server.client.get(path).json()["definition"]["inputs"]["T"]["upper"] == 100
    assert client("apply", file, "--reason", "Survey").stdout.startswith("The mode stays off.")
    plant = server.client.get(path).json()
    assert (plant["mode"], plant["state"]["measurements"], plant["definition"]["inputs"]["T"]["upper"]) == (
        "off",
        1,
        95,
    )
    assert "Survey" in server.client.get(f"{path}/events").json()["items"][-1]["message"]
    assert client("apply", file, "--with-mode").stdout == f'mode: "off" -> "auto"\nUpdated {plant_id}.\n'

    rewrite(file, "z <= 5", "zz <= 5")
    for options in ([], ["--dry-run"]):
        assert client("apply", file, *options).stderr.startswith(f"{file}:12: constraints.cap.expression")


def test_an_objective_goes_by_its_name(client, file, plant_id):
    rewrite(file, "{maximize: y}", "{maximize: 2 * y, name: margin}")
    client("create", file)
    history = [{"inputs": {"T": t, "I": i}, "outputs": {"y": t * sum(i), "z": 1}} for t in (80, 83) for i in CORNERS]
    client("measure", plant_id, "--file", "-", input=json.dumps(history))
    shown = client("setpoint", plant_id).stdout
    assert " to margin" in shown and "  margin = " in shown and "2 * y" not in shown


def test_setpoint_shows_an_alarm(client, file, plant_id):
    client("create", file)
    client("measure", plant_id, "T=180", "I=0.5,0.5", "y=80", "z=1")
    assert "ALARM input_outside: T reads 180" in client("setpoint", plant_id).stdout


def test_create_measure_and_setpoint(client, server, file, plant_id):
    assert client("create", file).exit_code == 0
    assert plant_id in client("create", file).stderr

    values = ["T=80", "I=0.5,0.25", "y=6e1", "z=null", "d=1.5"]
    assert client("measure", plant_id, *values, "--time", "2020-01-01T12:00+01:00").stdout == "Stored measurement 1.\n"
    [stored] = server.client.get(f"/v1/plants/{plant_id}/measurements").json()["items"]
    assert stored["inputs"] == {"T": 80, "I": [0.5, 0.25]}
    assert (stored["outputs"], stored["disturbances"]) == ({"y": 60, "z": None}, {"d": 1.5})
    assert stored["time"].startswith("2020-01-01T11:00")
    assert "EXPIRED" in client("setpoint", plant_id).stdout

    history = json.dumps([{"inputs": {"T": t, "I": [0.5, 0.5]}, "outputs": {"y": t, "z": 1}} for t in (80, 81)])
    assert client("measure", plant_id, "--file", "-", input=history).stdout == "Stored measurements 2 to 3.\n"
    setpoint = json.loads(client("setpoint", plant_id, "--json").stdout)
    assert setpoint == server.client.get(f"/v1/plants/{plant_id}/setpoint").json()
    shown = client("setpoint", plant_id).stdout
    assert f"T = {setpoint['inputs']['T']:.6g} °C" in shown
    assert setpoint["reason"] in shown
    assert "EXPIRED" not in shown

    server.client.patch(f"/v1/plants/{plant_id}", json={"mode": "advisory"}).raise_for_status()
    ascii_only = environment(RTO_URL=server.url, PYTHONIOENCODING="ascii")
    printed = subprocess.run([*RTO, "setpoint", plant_id], env=ascii_only, capture_output=True, text=True, check=True)
    assert "waiting for approval" in printed.stdout


def test_a_bad_measurement_is_explained_and_not_stored(client, server, file, plant_id):
    client("create", file)
    for values, words in [
        ("T=80,5 I=0,0 y=1 z=1", "not a finite number"),
        ("T=nan I=0,0 y=1 z=1", "not a finite number"),
        ("t=80", "Did you mean 'T'?"),
        ("T=80 T=81", "twice"),
        ("T 80", "NAME=VALUE"),
        ("T=80 I=0,0 y=1", "outputs.z"),
        ("", "either"),
    ]:
        result = client("measure", plant_id, *values.split())
        assert result.exit_code == 1
        assert words in result.stderr
    assert server.client.get(f"/v1/plants/{plant_id}/measurements").json()["items"] == []


def test_a_missing_plant_or_service_is_a_plain_message(client):
    assert "nothing" in client("setpoint", "nothing").stderr
    result = rto("setpoint", "p", "--url", f"127.0.0.1:{free_port()}")
    assert result.exit_code == 1
    assert result.stderr.startswith("No answer from http://127.0.0.1:")


def test_limits_show_their_ranks_only_if_those_differ(client, file, plant_id, tmp_path):
    def listings():
        page = tmp_path / "report.html"
        commands = (["check", file], ["setpoint", plant_id], ["report", plant_id, "--output", page])
        return [client(*command).stdout for command in commands]

    client("create", file)
    client("measure", plant_id, "T=80", "I=0.5,0.5", "y=80", "z=3")
    assert not any("(rank" in text for text in listings())
    file.write_text(
        file.read_text("utf-8").replace("start:", "  floor: {expression: z >= 1, rank: 2}\nstart:"), "utf-8"
    )
    client("apply", file)
    checked, *others = listings()
    assert "Limits give way in this order: floor (rank 2), cap (rank 1)." in checked
    assert all("cap (rank 1)" in text and "floor (rank 2)" in text for text in others)
