"""A server that numbers its namespaces anew. Its other namespace has tags of the same names."""

import json

import pytest

from app.bridge.errors import BridgeError
from app.bridge.namespaces import NamespacePins
from app.plant.files import write_yaml
from tests.support.bridges import INPUTS, NEW, OLD, exchanges, setpoint
from tests.support.commands import rto
from tests.support.reactor import ok
from tests.support.scripted_dcs import OTHER, PLANT

NUMBERED = {"write": {"F": "ns=2;s=F", "T": "ns=2;s=T"}, "enable": "ns=2;s=ENABLE", "heartbeat": "ns=2;s=BEAT"}
FIRST = ["standard", "server", PLANT, OTHER]
SWAPPED = ["standard", "server", OTHER, PLANT]


@pytest.mark.parametrize("bridge_restarts", [False, True])
def test_a_numbered_node_stays_in_the_namespace_of_first_contact(dcs, config_for, tmp_path, bridge_restarts):
    config = config_for(**NUMBERED)
    pins = NamespacePins(config.nodes, tmp_path / "pins.json")
    with exchanges(config, pins=pins):
        pass  # no setpoint has come yet
    dcs.set_namespaces(OTHER, PLANT)
    with exchanges(config, pins=NamespacePins(config.nodes, tmp_path / "pins.json") if bridge_restarts else pins) as go:
        go(setpoint())
    assert dcs.holds("F", "T", "BEAT", index=3) == [*NEW, 1]
    assert dcs.holds("F", "T", "BEAT", index=2) == [*OLD, 0]


def test_nothing_is_written_when_the_namespace_is_gone(dcs, config_for):
    config = config_for(**NUMBERED)
    pins = NamespacePins(config.nodes)
    pins.learn(FIRST)
    dcs.set_namespaces(OTHER)
    with exchanges(config, pins=pins) as exchange, pytest.raises(BridgeError, match=f"no namespace {PLANT}.*ns=2"):
        exchange(setpoint())
    assert dcs.holds("F", "T") == OLD


def test_a_namespace_that_appears_during_the_session_is_pinned_then(dcs, config_for):
    config = config_for(**NUMBERED)
    pins = NamespacePins(config.nodes)
    dcs.set_namespaces()
    with exchanges(config, pins=pins) as exchange:
        dcs.set_namespaces(PLANT, OTHER)
        exchange()
    assert pins.index_of("ns=2;s=T", SWAPPED) == 3


def test_a_file_that_is_edited_after_a_renumbering_is_not_misread(tmp_path):
    file = tmp_path / "pins.json"
    NamespacePins(["ns=2;s=F", "ns=2;s=T"], file).learn(FIRST)

    half_edited = NamespacePins(["ns=2;s=F", "ns=2;s=NEW"], file)
    half_edited.learn(SWAPPED)
    with pytest.raises(BridgeError, match="ns=2;s=NEW is new"):
        half_edited.index_of("ns=2;s=NEW", SWAPPED)

    renumbered = NamespacePins(["ns=3;s=F", "ns=2;s=NEW"], file)
    assert renumbered.learn(SWAPPED) == []
    assert json.loads(file.read_text()) == {"ns=3;s=F": PLANT, "ns=2;s=NEW": OTHER}


def test_the_servers_own_namespace_may_change_its_name():
    pins = NamespacePins(["ns=1;s=F"])
    pins.learn(FIRST)
    assert pins.index_of("ns=1;s=F", ["standard", "the standby server"]) == 1


def test_pins_that_cannot_be_stored_hold_while_the_bridge_runs(tmp_path):
    pins = NamespacePins(["ns=2;s=F"], tmp_path / "missing/pins.json")
    assert "Cannot write" in pins.learn(FIRST)[0]
    assert pins.index_of("ns=2;s=F", SWAPPED) == 3


def test_the_command_keeps_its_pins_beside_the_configuration(dcs, bridge_file, server, plant_id, tmp_path):
    definition = {"id": plant_id, "inputs": INPUTS, "outputs": {"y": {}}, "objective": {"maximize": "y"}}
    ok(server.client.post("/v1/plants", json=definition), 201)
    path = tmp_path / "bridge.yaml"
    path.write_text(write_yaml(bridge_file(plant=plant_id, service={"url": server.url}, **NUMBERED)))
    assert rto("bridge", path, "--check").exit_code == 0

    dcs.set_namespaces(OTHER, PLANT)
    dcs.put("F", 1234, index=3)
    found = rto("bridge", path, "--check").stdout
    assert "write F: 1234" in found and f"Write nsu={PLANT} for ns=2" in found

    (tmp_path / "bridge.yaml.namespaces.json").write_text("{")
    damaged = rto("bridge", path, "--check")
    assert damaged.exit_code == 1 and "bridge.yaml.namespaces.json does not hold" in damaged.stderr
