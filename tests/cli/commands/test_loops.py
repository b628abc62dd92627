import json
import re
import signal
import socket
import sys

import httpx
import pytest

from tests.support.commands import RTO_SIM, Background, rto, still_running
from tests.support.loops import BOWL
from tests.support.servers import RTO, STOPPED, free_port, wait_until


@pytest.fixture(scope="module")
def simulator_url():
    port = free_port()
    with Background(*RTO_SIM, "--port", port) as simulator:
        simulator.wait_for("running on")
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def options(server, simulator_url, plant_id):
    return ["--url", server.url, "--sim-url", simulator_url, "--id", plant_id]


def moves_of(result):
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_demo_reaches_the_optimum_and_leaves_nothing_behind(tmp_path):
    settings = {"RTO_DATABASE_URL": f"sqlite:///{tmp_path}/real.db", "TMPDIR": str(tmp_path)}
    with Background(*RTO, "demo", "--moves", 11, "--seed", 200, env=settings, cwd=tmp_path) as demo:
        children = demo.wait_for("Console: http://127.0.0.1:").descendants()
        assert demo.process.wait(90) == 0
        reached = re.search(r"Reached profit ([\d.]+) .* optimum is 75.82", demo.output)
    assert 75.82 - float(reached[1]) < 0.05 * (75.82 + 65.685)
    assert len(children) >= 2
    assert still_running(children) == list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_demo_takes_an_engineers_own_file_and_the_report_tells_of_it(tmp_path):
    port = free_port()
    (tmp_path / "plant.json").write_text(json.dumps(BOWL | {"objective": {"minimize": "cost", "name": "<i>fuel"}}))
    with Background(
        *RTO, "demo", "plant.json", "--keep", "--moves", 8, "--pace", 0.05, "--port", port, cwd=tmp_path
    ) as demo:
        gap = re.search(r"a gap of ([\d.]+)%", demo.wait_for("a gap of").output)
        options = ("--url", f"http://127.0.0.1:{port}")
        told = rto("report", "bowl", "-o", tmp_path / "report.html", *options).stdout
        assert "a = 0.3, b = 0.25" in rto("baseline", "bowl", "a=0.3", "b=0.25", "--reason", "Audit", *options).stdout
    assert float(gap[1]) < 10 and re.search(r"Benefit: \d.* ± ", told) and "a = 0.2, b = 0.2" in told
    assert "&lt;i&gt;fuel" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("name", "code", "when"), [("SIGINT", 0, "running"), ("SIGTERM", 0, "starting"), ("SIGKILL", -9, "running")]
)
def test_no_process_outlives_a_demo_that_is_stopped(tmp_path, name, code, when):
    port = free_port()
    command = ("demo", "quadratic", "--keep", "--moves", 1, "--port", port)
    with Background(*RTO, *command, env={"TMPDIR": str(tmp_path)}) as demo:
        if when == "running":
            demo.wait_for("Reached")
            assert httpx.get(f"http://127.0.0.1:{port}/v1/plants/quadratic", trust_env=False).status_code == 200
        wait_until(lambda: len(demo.descendants()) >= 2)
        children = demo.descendants()
        demo.process.send_signal(getattr(signal, name))
        assert demo.process.wait(60) == code
        assert "Traceback" not in demo.output
    wait_until(lambda: not still_running(children), 30)


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = rto("demo", "--port", taken.getsockname()[1])
    assert result.exit_code == 1
    assert "Cannot listen on port" in result.stderr


def test_run_drives_the_photobioreactor(options):
    result = rto("run", "photobioreactor", "--moves", 2, *options)
    assert re.search(r"I \[(\S+ ){5}\S+\]", result.stdout)
    assert float(re.search(r"Reached C_P\[-1\] ([\d.]+)", result.stdout)[1]) > 0.115348


def test_run_takes_the_chillers_through_a_night_and_a_morning(options):
    moves = moves_of(rto("run", "chillers-day", "--moves", 11, "--json", *options))
    running = [sum(load > 0 for load in move["inputs"]["load"]) for move in moves]
    assert min(running) <= 4 < running[-1] and all(move["feasible"] for move in moves)


def test_run_passes_on_a_scenarios_changes_and_its_tuning(options, server, plant_id):
    moves = moves_of(rto("run", "--scenario", "bound-change", "--moves", 22, "--seed", 3, "--json", *options))
    assert moves[19]["inputs"]["F_B"] < 5.2 <= moves[21]["inputs"]["F_B"]
    assert server.client.get(f"/v1/plants/{plant_id}").json()["definition"]["tuning"] == {"seed": 3}


def test_run_never_adds_to_a_plant_that_exists(options, server, plant_id):
    moves_of(rto("run", "quadratic", "--moves", 1, "--preset", "paper", "--json", *options))
    assert rto("run", "quadratic", "--moves", 1, *options).exit_code == 1
    plant = server.client.get(f"/v1/plants/{plant_id}").json()
    assert (plant["state"]["measurements"], plant["definition"]["tuning"]["preset"]) == (5, "paper")
    names = [moves_of(rto("run", "quadratic", "--moves", 1, "--json", *options[:4]))[0]["plant"] for _ in range(2)]
    assert names[0] != names[1]
    assert "Did you mean" in rto("run", "quadratik", *options).stderr


def test_the_loop_stands_still_until_the_operator_approves(options, server, plant_id):
    path = f"/v1/plants/{plant_id}"
    with Background(*RTO, "run", "quadratic", "--keep", "--pace", 1, "--json", *options) as run:
        run.wait_for('"move": 1')
        server.client.patch(path, json={"mode": "advisory"}).raise_for_status()
        run.wait_for("Waiting for an operator")
        proposed = server.client.get(f"{path}/setpoint").json()
        server.client.post(f"{path}/setpoints/{proposed['id']}/approve").raise_for_status()
        run.wait_for(json.dumps(proposed["proposal"]["inputs"]))
        assert run.stop() == STOPPED


@pytest.mark.slow
def test_the_dynamic_plant_is_optimised_from_raw_samples_alone(options, server, plant_id):
    command = ("run", "williams-otto-dynamic", "--speed", 4000, "--moves", 30, "--json")
    with Background(*RTO, *command, *options) as run:

        def arrived():
            assert run.process.poll() is None, run.output
            moves = [json.loads(line) for line in run.output.split("\n")[:-1]]
            return len(moves) >= 2 and all(move["feasible"] and move["gap"] <= 0.03 for move in moves[-2:])

        wait_until(arrived, 180)
    measurements = server.client.get(f"/v1/plants/{plant_id}/measurements").json()["items"]
    assert {measurement["source"] for measurement in measurements} == {"samples"}


@pytest.mark.slow
def test_a_plant_that_is_never_steady_is_optimised_from_its_samples(options, server, plant_id):
    command = ("run", "williams-otto-restless", "--scenario", "cycle", "--seed", 200, "--moves", 32, "--json")
    moves = moves_of(rto(*command, *options))
    # The clock decides where readings are cut, so runs differ, and any late move may be a test that costs.
    assert min(move["gap"] for move in moves[-8:] if move["feasible"]) < 0.06
    assert sum(not move["feasible"] for move in moves) <= 2
    state = server.client.get(f"/v1/plants/{plant_id}").json()["state"]
    assert (state["stale"], state["alarms"]) == (False, [])
    assert state["measurements"] in (33, 34)  # by where the clock cuts the first


def test_a_restless_plant_keeps_to_the_clock_at_a_pace_and_names_the_weathers(options):
    assert len(moves_of(rto("run", "restless-3", "--moves", 3, "--pace", 0.2, "--json", *options))) == 3
    assert "wander" in rto("run", "column-restless", "--scenario", "stormy", *options).stderr
