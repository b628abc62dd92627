"""Servers that take only so many nodes in a request."""

import asyncio

import pytest

from app.bridge.commissioning import check_dcs
from app.bridge.dcs import open_session
from app.bridge.errors import BridgeError
from tests.support.bridges import NEW, OLD, exchanges, setpoint
from tests.support.scripted_dcs import fault, node


def read(config, nodes):
    async def session():
        async with open_session(config.opcua) as opened:
            return [reading.value for reading in await opened.read(nodes)]

    return asyncio.run(session())


@pytest.mark.parametrize(("stated", "sizes"), [(True, [100, 1]), (False, [101, 50, 50, 1])])
def test_reads_are_split_and_keep_their_order(dcs, config_for, stated, sizes):
    dcs.limit(stated=stated, read=100, write=0)
    assert read(config_for(), [node("F"), node("T")] * 50 + [node("BEAT")]) == OLD * 50 + [0]
    assert [count for _, count in dcs.requests[-len(sizes) :]] == sizes


@pytest.mark.parametrize("stated", [True, False])
def test_with_one_node_a_request_it_checks_writes_and_puts_back(dcs, config_for, stated):
    dcs.limit(stated=stated, read=1, write=1)
    assert all(finding.ok for finding in asyncio.run(check_dcs(config_for())))
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
        assert dcs.holds("F", "T", "BEAT") == [*NEW, 1]
        dcs.answer("T", "BadOutOfRange")
        exchange(setpoint(2, F=1200, T=90))
    assert dcs.holds("F", "T") == NEW
    assert (("write", 2) in dcs.requests) != stated


def test_a_refused_request_is_not_called_a_lost_connection(dcs, config_for):
    def refuse():
        raise fault("BadTooManyOperations")

    with exchanges(config_for()) as exchange, pytest.raises(BridgeError, match="request to read with BadTooMany"):
        dcs.before_read = refuse
        exchange(setpoint())
