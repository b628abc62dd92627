from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.bridge.config import parse_config
from app.bridge.dcs import representable
from app.bridge.errors import BridgeError
from app.bridge.orders import orders_for
from app.bridge.outbox import Outbox

NOW = datetime(2030, 1, 1, tzinfo=UTC)
INPUTS = {
    "T": {"lower": 0, "upper": 100, "scale": -0.5, "offset": 10, "max_move": 2, "tag": " TI1"},
    "I": {"lower": 0, "upper": 9, "size": 2},
    "fixed": {"lower": 1, "upper": 1},
}
SETPOINT = {
    "mode": "auto",
    "stale": False,
    "expires_at": "2030-01-01T00:00:01Z",
    "inputs": {"T": 40, "I": [1, 2], "fixed": 1},
}
WRITE = {"T": "i=1", "I": ["i=2", "i=3"]}


def orders(write=WRITE, definition=INPUTS, **changes):
    opcua = {"endpoint": "opc.tcp://127.0.0.1:4840", "security": "none"}
    config = parse_config({"plant": "p", "opcua": opcua, "write": write, "enable": "i=9"}, Path())
    return orders_for(config, SETPOINT | changes, definition, NOW)


def test_values_bounds_and_moves_are_put_in_the_tags_units():
    scaled, first, second = orders()
    assert (scaled.value, scaled.lower, scaled.upper, scaled.max_move, scaled.tag) == (-60, -180, 20, 4, "ti1")
    assert [(order.node, order.value, order.tag) for order in (first, second)] == [
        ("i=2", 1, "i[0]"),
        ("i=3", 2, "i[1]"),
    ]


def test_each_element_of_a_vector_may_have_bounds_of_its_own():
    inputs = INPUTS | {"I": {"lower": [0, 2], "upper": [1, 9], "max_move": [1, 3], "resolution": 0.5, "size": 2}}
    limits = [(order.lower, order.upper, order.max_move, order.resolution) for order in orders(definition=inputs)[1:]]
    assert limits == [(0, 1, 1, 0.5), (2, 9, 3, 0.5)]
    with pytest.raises(BridgeError, match="does not fit"):
        orders(definition=inputs, inputs=SETPOINT["inputs"] | {"I": [2, 2]})


def test_an_approved_point_is_written_and_the_next_proposal_is_not():
    proposal = {"inputs": SETPOINT["inputs"] | {"T": 42}}
    assert orders(mode="advisory", approved=True, proposal=proposal) == orders()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mode": "off"}, "mode is off"),
        ({"mode": "of a later release"}, "mode is"),
        ({"mode": "advisory", "approved": False}, "approv"),
        ({"stale": True}, "expired"),
        ({"expires_at": "2030-01-01T01:00:00+01:00"}, "expired"),
        ({"inputs": SETPOINT["inputs"] | {"T": 101}}, "does not fit"),
        ({"inputs": SETPOINT["inputs"] | {"T": float("nan")}}, "does not fit"),
        ({"write": {"T": "i=1"}}, "list of 2 nodes"),
        ({"write": WRITE | {"X": "i=4"}}, "no input"),
    ],
)
def test_what_must_not_be_written_is_refused(changes, words):
    with pytest.raises(BridgeError, match=words):
        orders(**changes)


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e6, 1e6), st.floats(1, 1e3), st.sampled_from([0, 0.37, 1]))
def test_rounding_to_single_precision_never_crosses_a_bound(lower, span, share):
    value = representable(lower + share * span, lower, lower + span, "Float")
    assert lower <= value <= lower + span
    assert float(np.float32(value)) == value == pytest.approx(lower + share * span, rel=3e-7, abs=1e-30)


def test_integers_stay_within_the_bounds_and_their_type():
    assert representable(7.6, 0, 7.6, "Int16") == 7
    assert representable(6.6, 0, 7.6, "Int16") == 7
    assert representable(0.5, 0.2, 0.8, "Int16") is None
    assert representable(300, 0, 400, "Byte") is None
    assert representable(1e60, 0, 1e60, "Float") is None


def test_a_full_outbox_drops_its_oldest_scans_and_keeps_the_order():
    outbox = Outbox(tags=2, capacity=6)
    scans = [[("a", NOW, float(number)), ("b", NOW, None)] for number in range(4)]
    outbox.add(scans[0])
    outbox.add(scans[1])
    unsent = outbox.take()
    outbox.add(scans[2])
    outbox.add(scans[3])
    outbox.put_back(unsent)
    assert (outbox.take(), outbox.overflowed) == (scans[1:], True)
