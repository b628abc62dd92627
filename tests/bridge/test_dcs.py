"""Sessions and writes against a real OPC UA server that requires a trusted certificate and a login."""

import asyncio
import copy
import logging
import os
import shutil

import httpx
import pytest

from app.bridge import credentials
from app.bridge.commissioning import check_dcs
from app.bridge.config import parse_config
from app.bridge.dcs import open_session
from app.bridge.errors import BridgeError
from app.bridge.journal import Journal
from app.bridge.runner import Bridge
from app.bridge.writer import Writer
from app.client import ApiClient, ApiError
from app.plant.files import read_definition
from tests.support.commands import opcua_simulator

INPUTS = {"F_B": {"lower": 4, "upper": 7, "tag": "FIC101.PV"}, "T_r": {"lower": 70, "upper": 100}}
SETPOINT = {
    "id": 1,
    "mode": "auto",
    "stale": False,
    "expires_at": "2999-01-01T00:00:00Z",
    "inputs": {"F_B": 5, "T_r": 80},
    "reason": "",
}
START = [6.875, 83]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    # At life speed, and with this seed, no instrument drops out in the minutes that the tests may take.
    options = ("--pki", folder / "pki", "--username", "rto", "--speed", 1, "--seed", 1)
    with opcua_simulator(folder, *options, env={"RTO_OPCUA_PASSWORD": "right"}) as simulator:
        simulator.wait_for("Serving")
        document = read_definition((folder / "bridge.yaml").read_bytes()).document
        assert credentials.create_if_missing(parse_config(document, folder).opcua.security)
        shutil.copy(folder / "bridge.der", folder / "pki/trusted")
        yield folder, document


@pytest.fixture
def configure(site, monkeypatch, caplog):
    monkeypatch.setenv("RTO_OPCUA_PASSWORD", "right")
    caplog.set_level(logging.INFO, "rto.bridge")

    def configured(security=None, **sections):
        folder, document = site[0], copy.deepcopy(site[1])
        document["opcua"]["security"] |= security or {}
        for name, entries in sections.items():
            document[name] |= entries
        return parse_config(document, folder)

    return configured


def with_writer(config, script):
    """Runs `script(writer, put, setpoints)` on a plant that is enabled and at START."""

    async def session():
        async with open_session(config.opcua) as dcs:
            nodes = [node.replace(".PV", ".SP") for node in config.setpoint_nodes]

            async def put(node, value, kind):
                assert not await dcs.write({node: (value, kind)})

            async def setpoints():
                return [reading.value for reading in await dcs.read(nodes)]

            await put(config.enable, 1, "Boolean")
            for node, value in zip(nodes, START, strict=True):
                await put(node, value, "Float")
            await script(Writer(config, dcs, Journal()), put, setpoints)

    asyncio.run(session())


def faults(config):
    return [finding.message for finding in asyncio.run(check_dcs(config)) if not finding.ok]


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
@pytest.mark.parametrize("mode", ["Sign", "SignAndEncrypt"])
def test_every_policy_and_mode_connects(configure, policy, mode):
    async def negotiated(config):
        async with open_session(config.opcua) as dcs:
            assert (await dcs.read([config.enable]))[0].kind == "Boolean"
            return dcs._client.security_policy

    used = asyncio.run(negotiated(configure({"policy": policy, "mode": mode})))
    assert (used.URI.partition("#")[2].replace("_", ""), used.Mode.name) == (policy, mode)


def test_a_stranger_on_either_side_gets_no_session(configure, monkeypatch):
    untrusted = configure({"certificate": "other.pem", "private_key": "other-key.pem"})
    credentials.create_if_missing(untrusted.opcua.security)
    assert "trusts the bridge's certificate" in faults(untrusted)[0]
    assert "server_certificate" in faults(configure({"server_certificate": "other.pem"}, opcua={"timeout": 1}))[0]
    assert "Cannot connect" in faults(configure(opcua={"security": "none", "username": None, "timeout": 1}))[0]
    assert "matching pair" in faults(configure({"private_key": "other-key.pem"}))[0]
    monkeypatch.setenv("RTO_OPCUA_PASSWORD", "wrong")
    assert "Check the login" in faults(configure())[0]


def test_a_key_is_private_and_never_replaced(configure):
    security = configure().opcua.security
    assert os.name == "nt" or security.private_key.stat().st_mode & 0o077 == 0
    half = configure({"certificate": "lost.der"}).opcua.security
    assert not credentials.create_if_missing(half)
    with pytest.raises(BridgeError, match=r"Cannot read .*lost\.der"):
        credentials.load(half)


def test_the_check_finds_unknown_and_read_only_nodes(configure):
    wrong = configure(read={"X": "ns=2;s=nothing"}, write={"T_r": configure().read["TIC102.PV"]})
    found = "\n".join(faults(wrong))
    assert "read X: ns=2;s=nothing has no good value (BadNodeIdUnknown)" in found
    assert "write T_r: this login may not write" in found
    assert "no namespace urn:other" in faults(configure(read={"X": "nsu=urn:other;i=1"}))[0]


def test_it_writes_only_while_enabled_and_does_not_fight_the_operator(configure):
    config = configure()

    async def script(writer, put, setpoints):
        await put(config.enable, 0, "Boolean")
        await writer.offer(SETPOINT, INPUTS)
        assert await setpoints() == START

        await put(config.enable, 1, "Boolean")
        await writer.offer(SETPOINT | {"stale": True}, INPUTS)
        assert await setpoints() == START
        await writer.offer(SETPOINT, INPUTS)
        assert await setpoints() == [5, 80]

        await put(config.write["T_r"], 75, "Float")
        await writer.offer(SETPOINT | {"id": 2}, INPUTS)
        assert await setpoints() == [5, 75]

        for enabled in (0, 1):
            await put(config.enable, enabled, "Boolean")
            await writer.offer(SETPOINT, INPUTS)
        assert await setpoints() == [5, 80]

    with_writer(config, script)


@pytest.mark.parametrize("enable", ["ns=2;s=nothing", "nsu=urn:rto-supervisor:williams-otto;s=TIC102.SP"])
def test_an_enable_tag_that_is_bad_or_not_1_is_no_permission(configure, enable):
    config = configure()

    async def script(writer, put, setpoints):
        await Writer(config.model_copy(update={"enable": enable}), writer._dcs, Journal()).offer(SETPOINT, INPUTS)
        assert await setpoints() == START

    with_writer(config, script)


def test_a_plant_that_is_too_far_from_the_setpoint_is_not_jumped(configure, caplog):
    async def script(writer, put, setpoints):
        limited = INPUTS | {"T_r": INPUTS["T_r"] | {"max_move": 2}}
        await writer.offer(SETPOINT, limited)
        assert await setpoints() == START
        await writer.offer(SETPOINT | {"inputs": {"F_B": 5, "T_r": 81}}, limited)
        assert await setpoints() == [5, 81]

    with_writer(configure(), script)
    assert "T_r is further than max_move" in caplog.text


def test_half_a_move_is_taken_back(configure, caplog):
    async def script(writer, put, setpoints):
        await writer.offer(SETPOINT, INPUTS)
        assert await setpoints() == START

    with_writer(configure(write={"T_r": configure().read["TIC102.PV"]}), script)
    assert "The DCS refused setpoint 1" in caplog.text


def test_the_heartbeat_counts_and_wraps(configure):
    config = configure()

    async def script(writer, put, setpoints):
        await put(config.heartbeat, 32_766, "Int16")
        for expected in (32_767, 0, 1):
            await writer.beat()
            assert (await writer._dcs.read([config.heartbeat]))[0].value == expected

    with_writer(config, script)


class ScriptedService(ApiClient):
    """Refuses the first batch as invalid, is away for the next three tries, and then takes everything."""

    def __init__(self):
        super().__init__("127.0.0.1")
        self.batches = []

    def request(self, method, path, **options):
        assert (method, path) == ("POST", "/v1/plants/williams-otto-dynamic/samples")
        self.batches.append(options["json"]["samples"])
        if len(self.batches) <= 4:
            raise ApiError("No.", 422 if len(self.batches) == 1 else None)
        return httpx.Response(200, json={"measurement_ids": [], "tags": {"typo": {"variables": []}}})


def test_samples_wait_out_an_outage_and_a_lab_value_is_sent_once_with_its_own_time(configure, caplog):
    read = {"live": configure().read["TIC102.PV"], "lab": configure().read["AI103.PV"], "typo": "ns=2;s=nothing"}
    changes = {"read": read, "source_time": ["lab"], "write": {}, "heartbeat": None}
    config = configure().model_copy(update=changes | {"read_every": 0.02, "send_every": 0.05})
    service = ScriptedService()

    async def run():
        bridge = asyncio.create_task(Bridge(config, service).run())
        while len(service.batches) < 6 and not bridge.done():
            await asyncio.sleep(0.02)
        assert bridge.cancel(), bridge.exception()

    asyncio.run(asyncio.wait_for(run(), 60))
    invalid, first_try, _, _, delivered, following = service.batches[:6]
    assert delivered[: len(first_try)] == first_try
    times = [sample["time"] for sample in invalid + delivered + following if sample["tag"] == "live"]
    assert times == sorted(set(times))
    lab_times = [sample["time"] for sample in invalid + delivered + following if sample["tag"] == "lab"]
    assert lab_times[0] < times[0]
    assert len(lab_times) == len(set(lab_times)) < len(times)
    assert {(sample["value"], sample["good"]) for sample in delivered if sample["tag"] == "typo"} == {(None, False)}
    assert caplog.text.count("Cannot read typo") == caplog.text.count("has the tag typo") == 1
