import logging

import pytest

from app.bridge.config import parse_config
from tests.support.scripted_dcs import node, scripted_dcs


@pytest.fixture(scope="session")
def running_dcs(tmp_path_factory):
    with scripted_dcs(tmp_path_factory.mktemp("dcs")) as running:
        yield running


@pytest.fixture
def dcs(running_dcs, caplog):
    """Enabled, with F at 1000 and T at 80."""
    caplog.set_level(logging.INFO, "rto.bridge")
    running_dcs.reset()
    return running_dcs


@pytest.fixture
def bridge_file(dcs):
    """The document of a bridge's file for `dcs`."""

    def document(port=dcs.port, opcua=None, **changes):
        return {
            "plant": "p",
            "opcua": {"endpoint": f"opc.tcp://127.0.0.1:{port}", "security": "none", **(opcua or {})},
            "write": {"F": node("F"), "T": node("T")},
            "enable": node("ENABLE"),
            "heartbeat": node("BEAT"),
            "confirm_within": 0.05,
            **changes,
        }

    return document


@pytest.fixture
def config_for(dcs, bridge_file):
    return lambda **changes: parse_config(bridge_file(**changes), dcs.certificate.parent)
