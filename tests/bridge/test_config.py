import re
from pathlib import Path

import pytest

from app.bridge.config import parse_config
from app.plant.errors import DefinitionError
from app.plant.files import read_definition
from tests.support.commands import ROOT, rto

OPEN = {"endpoint": "opc.tcp://127.0.0.1:4840", "security": "none"}
CONFIG = {"plant": "p", "opcua": OPEN, "read": {"T": "ns=2;s=T"}, "write": {"T": "i=7"}, "enable": "ns=2;i=1"}


def test_the_documented_example_is_valid_and_its_files_count_from_its_folder():
    text = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/bridge.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    config = parse_config(read_definition(text).document, Path("site"))
    assert config.opcua.security.server_certificate == Path("site/dcs.der")
    assert config.opcua.security.mode == "SignAndEncrypt"
    assert config.service.ca_file == Path("site/site-ca.pem")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"enable": None}, "Give `enable`"),
        ({"heartbeat": "ns=2;i=1"}, "used twice"),
        ({"heartbaet": "i=2"}, "heartbaet: Unknown key. Did you mean 'heartbeat'?"),
        ({"read": {"T": "FIC101.PV"}}, "read.T: Give a node id"),
        ({"write": {"T": "ns=70000;i=1"}}, "write.T: Give a node id"),
        ({"read": {}, "write": {}}, "Give tags"),
        ({"source_time": ["LAB"]}, "names 'LAB'"),
        ({"read_every": 0}, "read_every"),
        ({"opcua": {"endpoint": OPEN["endpoint"]}}, "opcua.security: This key is required"),
        ({"opcua": OPEN | {"security": None}}, "opcua.security: Give certificate"),
        ({"opcua": OPEN | {"username": "rto"}}, "password could be read"),
        ({"opcua": OPEN | {"endpoint": "127.0.0.1"}}, "opcua.endpoint: Give an address"),
        ({"opcua": OPEN | {"endpoint": "opc.tcp://a:b@127.0.0.1:1"}}, "RTO_OPCUA_PASSWORD"),
    ],
)
def test_a_fault_is_named(change, words):
    with pytest.raises(DefinitionError, match=re.escape(words)):
        parse_config(CONFIG | change, Path())


def test_the_command_shows_a_fault_at_its_line(tmp_path):
    path = tmp_path / "bridge.yaml"
    path.write_text("plant: p\nopcua:\n  endpoint: opc.tcp://127.0.0.1:1\n  security: none\nread:\n  T: 5\n")
    result = rto("bridge", path)
    assert result.exit_code == 1
    assert result.stderr.startswith(f"{path}:6: read.T: ")
