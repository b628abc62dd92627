"""The bridge, the OPC UA simulator and the service, each a real process."""

import asyncio
import shutil
import time

import pytest

from app.bridge.config import parse_config
from app.bridge.dcs import open_session
from app.plant.files import read_definition, write_yaml
from plant_sim.catalog import get_plant
from tests.support.commands import Background, opcua_simulator, rto
from tests.support.servers import RTO, STOPPED, Server, wait_until

START = pytest.approx({"F_B": 6.9, "T_r": 83})


class Operator:
    """Looks at the DCS through a session of its own."""

    def __init__(self, folder):
        self.config = parse_config(read_definition((folder / "bridge.yaml").read_bytes()).document, folder)

    def _in_session(self, action):
        async def session():
            async with open_session(self.config.opcua) as dcs:
                return await action(dcs)

        return asyncio.run(session())

    def _read(self, nodes):
        return [reading.value for reading in self._in_session(lambda dcs: dcs.read(nodes))]

    def setpoints(self):
        return dict(zip(self.config.write, self._read(self.config.setpoint_nodes), strict=True))

    def heartbeat(self):
        return self._read([self.config.heartbeat])[0]

    def wait_for_beats(self, count):
        first = self.heartbeat()
        wait_until(lambda: time.sleep(0.1) or self.heartbeat() >= first + count)

    def enable(self):
        assert not self._in_session(lambda dcs: dcs.write({self.config.enable: (1, "Boolean")}))


def is_within_3_percent(inputs):
    plant = get_plant("williams-otto")
    truth, start = plant.evaluate(inputs), plant.evaluate(plant.start)
    return plant.excess(truth) == 0 and truth.cost - plant.optimum.cost <= 0.03 * (start.cost - plant.optimum.cost)


@pytest.mark.slow
def test_an_encrypted_bridge_optimises_the_plant_through_restarts_of_both_sides(tmp_path, sqlite_url):
    keys = {
        role: rto("keys", "create", role, "--role", role, env={"RTO_DATABASE_URL": sqlite_url}).stdout.strip()
        for role in ("engineer", "operator")
    }
    config = tmp_path / "bridge.yaml"
    with (
        opcua_simulator(tmp_path, "--speed", 2400, "--pki", tmp_path / "pki") as simulator,
        Server(sqlite_url) as service,
    ):
        simulator.wait_for("Serving")
        assert rto("create", tmp_path / "plant.yaml", "--url", service.url, "--key", keys["engineer"]).exit_code == 0
        settings = {"RTO_URL": service.url, "RTO_API_KEY": keys["operator"]}
        with Background(*RTO, "bridge", config, env=settings) as bridge:
            bridge.wait_for("Cannot connect")
            shutil.copy(tmp_path / "bridge.der", tmp_path / "pki/trusted")
            operator = Operator(tmp_path)
            bridge.wait_for("Wrote setpoint", times=2)

            simulator.kill()
            bridge.wait_for("connection was lost")
            simulator.start().wait_for("Serving")
            wait_until(lambda: time.sleep(0.1) or operator.setpoints() != START)

            service.kill()
            bridge.wait_for("No answer from")
            last_beat = operator.heartbeat()
            time.sleep(0.5)  # four exchanges
            assert operator.heartbeat() == last_beat
            service.start()
            operator.wait_for_beats(2)

            wait_until(lambda: time.sleep(0.3) or is_within_3_percent(operator.setpoints()), 180)
            assert bridge.stop() == STOPPED
            assert "Traceback" not in bridge.output


@pytest.mark.slow
def test_nothing_moves_without_the_enable_tag_and_an_approval_or_after_expiry(tmp_path, server, plant_id):
    path = f"/v1/plants/{plant_id}"
    with opcua_simulator(tmp_path, "--speed", 100, "--disabled") as simulator:
        simulator.wait_for("Serving")
        # The window is far longer than the test, so measurements come only from here.
        definition = read_definition((tmp_path / "plant.yaml").read_bytes()).document
        server.client.post("/v1/plants", json=definition | {"id": plant_id, "steady_state": {}}).raise_for_status()
        measurement = {"inputs": {"F_B": 6.85, "T_r": 83}, "outputs": {"profit": -65, "X_A": 0.08, "X_G": 0.04}}
        config = tmp_path / "bridge.yaml"
        changes = {"plant": plant_id, "service": {"url": server.url}, "send_every": 0.1}
        config.write_text(write_yaml(read_definition(config.read_bytes()).document | changes))
        operator = Operator(tmp_path)

        def change(**patch):
            server.client.patch(path, json=patch).raise_for_status()
            operator.wait_for_beats(2)

        with Background(*RTO, "bridge", config) as bridge:
            bridge.wait_for("Waiting for the plant's first measurement")
            server.client.post(f"{path}/measurements", json=measurement).raise_for_status()
            bridge.wait_for("The enable tag is off")
            change(stale_after=0.001)
            operator.enable()
            bridge.wait_for("expired")
            change(stale_after=3600, mode="off")
            bridge.wait_for("mode is off")
            change(mode="advisory")
            bridge.wait_for("no operator has approved")
            assert operator.setpoints() == START

            proposed = server.client.get(f"{path}/setpoint").json()
            server.client.post(f"{path}/setpoints/{proposed['id']}/approve").raise_for_status()
            bridge.wait_for("Wrote setpoint")
            assert operator.setpoints() == pytest.approx(proposed["proposal"]["inputs"]) != START

        checked = rto("bridge", config, "--check")
        assert "ok    write F_B" in checked.stdout
        config.write_text(config.read_text().replace("PROFIT.PV:", "PROFIT:"))
        checked = rto("bridge", config, "--check")
        assert checked.exit_code == 1
        assert "FAULT No variable of the plant has the tag PROFIT." in checked.stdout


@pytest.mark.slow
def test_the_bridge_optimises_from_transients_with_lagging_loops_and_no_alarm(tmp_path, server, plant_id):
    with opcua_simulator(tmp_path, "--speed", 400) as simulator:
        simulator.wait_for("Serving")
        definition = read_definition((tmp_path / "plant.yaml").read_bytes()).document
        timing = {"learn_from": "transients", "settling_time": definition["steady_state"]["settling_time"], "window": 1}
        server.client.post("/v1/plants", json=definition | {"id": plant_id, "steady_state": timing}).raise_for_status()
        config = tmp_path / "bridge.yaml"
        changes = {"plant": plant_id, "service": {"url": server.url}, "send_every": 0.15}
        config.write_text(write_yaml(read_definition(config.read_bytes()).document | changes))
        operator = Operator(tmp_path)
        with Background(*RTO, "bridge", config) as bridge:
            wait_until(lambda: time.sleep(0.3) or is_within_3_percent(operator.setpoints()), 120)
            assert bridge.output.count("The samples are giving readings") == 1
    raised = server.client.get(f"/v1/plants/{plant_id}/events", params={"kind": "alarm_raised"}).json()["items"]
    assert [event["message"] for event in raised if event["details"]["alarm"].startswith("input_")] == []
