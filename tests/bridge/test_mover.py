"""Whatever the DCS answers, it ends at the old point or the new one, and the log and the heartbeat tell which."""

import asyncio

import pytest

from app.bridge.errors import BridgeError
from app.bridge.journal import Journal
from app.bridge.mover import Mover
from app.bridge.runner import Bridge
from app.client import ApiClient
from tests.support.bridges import INPUTS, NEW, OLD, exchanges, setpoint
from tests.support.proxies import Relay
from tests.support.reactor import ok
from tests.support.scripted_dcs import fault

PATIENT = 60  # seconds that no test should have to wait out


def unchanged(value):
    return value


@pytest.mark.parametrize(
    ("status", "applied", "words"),
    [
        ("GoodClamped", lambda _: 82, "did not take setpoint 1 (T = 82 where 88 was sent, answered GoodClamped)"),
        ("Good", lambda _: 82, "T = 82 where 88 was sent, answered Good)"),
        ("GoodCompletesAsynchronously", None, "T = 80 where 88 was sent, answered GoodCompletesAsynchronously"),
        ("Good", None, "T = 80 where 88 was sent"),
        ("BadTimeout", None, "answered BadTimeout"),
        ("BadNotWritable", None, "refused setpoint 1"),
    ],
)
def test_a_move_that_is_not_held_whole_is_taken_back(dcs, config_for, caplog, status, applied, words):
    dcs.answer("T", status, applied)
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
        exchange(setpoint())  # and is not tried again
        assert dcs.holds("F", "T", "BEAT") == [*OLD, 0]
        assert words in caplog.text and "The old values stand" in caplog.text and "Wrote" not in caplog.text
        assert caplog.text.count("The heartbeat is stopped") == 1

        exchange(setpoint(2, T=82))
        assert dcs.holds("F", "T", "BEAT") == [1100, 82, 1]


@pytest.mark.parametrize("status", ["BadTimeout", "BadCommunicationError", "Uncertain", "GoodCompletesAsynchronously"])
def test_a_move_that_is_held_stands_whatever_the_answer(dcs, config_for, caplog, status):
    dcs.answer("T", status, unchanged)
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
    assert dcs.holds("F", "T", "BEAT") == [*NEW, 1]
    assert "Wrote setpoint 1: F = 1100, T = 88." in caplog.text


def test_the_way_back_from_a_broken_limit_is_written(dcs, config_for):
    alarm = {"kind": "limit_broken", "variable": "clean", "message": "Still past it.", "accepted": False}
    with exchanges(config_for()) as exchange:
        exchange(setpoint() | {"status": "recovering", "alarms": [alarm]})
    assert dcs.holds("F", "T", "BEAT") == [*NEW, 1]


def test_a_slow_dcs_is_waited_for(dcs, config_for):
    looks = []

    def show_at_the_third_look():
        looks.append(dcs.holds("F"))
        if looks.count([1100]) == 3:
            dcs.put("T", 88)

    dcs.answer("T", "GoodCompletesAsynchronously")
    dcs.before_read = show_at_the_third_look
    with exchanges(config_for(confirm_within=PATIENT)) as exchange:
        exchange(setpoint())
    assert dcs.holds("F", "T", "BEAT") == [*NEW, 1]


@pytest.mark.parametrize(("status", "applied"), [("BadOutOfRange", None), ("GoodClamped", lambda _: 82)])
def test_a_clear_answer_is_not_waited_on(dcs, config_for, status, applied):
    dcs.answer("T", status, applied)
    with exchanges(config_for(confirm_within=PATIENT)) as exchange:
        dcs.requests.clear()
        exchange(setpoint())
    assert [action for action, _ in dcs.requests][:4] == ["read", "write", "read", "write"]
    assert dcs.holds("F", "T") == OLD


@pytest.mark.parametrize(
    ("resolution", "held", "stands"), [(None, 88.125, True), (None, 88.25, False), (1, 88.25, True)]
)
def test_the_dcs_may_round_and_the_log_has_its_value(dcs, config_for, caplog, resolution, held, stands):
    dcs.answer("T", "Good", lambda _: held)
    with exchanges(config_for(), INPUTS | {"T": INPUTS["T"] | {"resolution": resolution}}) as exchange:
        exchange(setpoint())
    assert dcs.holds("F", "T") == ([1100, held] if stands else OLD)
    assert (f"Wrote setpoint 1: F = 1100, T = {held}" in caplog.text) == stands


def test_a_node_that_refuses_what_it_already_holds_stops_nothing(dcs, config_for):
    dcs.answer("T", "BadNotWritable")
    with exchanges(config_for()) as exchange:
        exchange(setpoint(T=80))
    assert dcs.holds("F", "T", "BEAT") == [1100, 80, 1]


def test_putting_back_is_read_back_too(dcs, config_for, caplog):
    dcs.answer("F", "Good", unchanged)
    dcs.answer("F", "Good")
    dcs.answer("T", "BadNotWritable")
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
    assert "F could not be put back: check the plant. The DCS holds F = 1100, T = 80." in caplog.text
    assert dcs.holds("BEAT") == [0]


def test_a_value_that_cannot_be_read_back_does_not_count(dcs, config_for, caplog):
    dcs.script["T"] = [lambda value: dcs.put("T", value, status="BadNoCommunication") or "Good"]
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
    assert dcs.holds("F", "T") == OLD
    assert "T = unknown (BadNoCommunication) where 88 was sent" in caplog.text


def test_nothing_is_put_back_once_the_enable_tag_is_off(dcs, config_for, caplog):
    dcs.script["T"] = [lambda _: dcs.put("ENABLE", False) or "BadNotWritable"]
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
    assert dcs.holds("F", "T") == [1100, 80]
    assert "F could not be put back with the enable tag off: check the plant" in caplog.text


def test_a_value_that_arrives_after_the_move_was_given_up_is_put_back_once(dcs, config_for, caplog):
    dcs.answer("T", "GoodCompletesAsynchronously")
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
        dcs.put("T", 88)
        exchange()
        assert dcs.holds("F", "T") == OLD and "T = 88 of setpoint 1 arrived late" in caplog.text
        dcs.put("T", 88)  # now it can only be the operator
        exchange()
        assert dcs.holds("T") == [88]


def test_switching_enable_off_and_on_restarts_the_heartbeat_and_tries_again(dcs, config_for):
    dcs.answer("T", "BadNotWritable")
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
        dcs.put("ENABLE", False)
        exchange(setpoint())
        assert dcs.holds("F", "T", "BEAT") == [*OLD, 1]
        dcs.put("ENABLE", True)
        exchange(setpoint())
        assert dcs.holds("F", "T", "BEAT") == [*NEW, 2]


@pytest.mark.parametrize(("failing", "in_the_end"), [("F", NEW), ("T", OLD)])
def test_a_request_that_fails_is_sent_again_only_if_nothing_moved(dcs, config_for, caplog, failing, in_the_end):
    def fail(_):
        raise fault("BadInternalError")

    dcs.script[failing] = [fail]
    with exchanges(config_for()) as exchange:
        exchange(setpoint())
        assert dcs.holds("F", "T") == OLD
        assert "answered BadInternalError" in caplog.text and "connection was lost" not in caplog.text
        exchange(setpoint())
    assert dcs.holds("F", "T") == in_the_end


@pytest.mark.parametrize(
    ("meanwhile", "in_the_end", "words"),
    [
        (80, [*OLD, 0], "The old values stand"),
        (88, [*NEW, 1], "Wrote setpoint 1"),
        (75, [1100, 75, 0], "check the plant"),
    ],
)
def test_a_move_that_is_cut_off_is_settled_in_the_next_session(dcs, config_for, caplog, meanwhile, in_the_end, words):
    with Relay("127.0.0.1", dcs.port) as relay:
        config = config_for(port=relay.port)
        mover = Mover(config, Journal())
        dcs.script["T"] = [lambda _: relay.cut() or "Good"]
        with exchanges(config, mover=mover) as exchange, pytest.raises(BridgeError, match="connection was lost"):
            exchange(setpoint())
        assert dcs.holds("F", "T") == [1100, 80]
    dcs.put("T", meanwhile)
    with exchanges(config_for(), mover=mover) as exchange:
        exchange()
    assert dcs.holds("F", "T", "BEAT") == in_the_end and words in caplog.text


@pytest.mark.parametrize(("status", "beats_to_notice"), [("Good", 2), ("BadNotWritable", 1)])
def test_a_heartbeat_that_is_not_held_is_reported(dcs, config_for, caplog, status, beats_to_notice):
    with exchanges(config_for()) as exchange:
        for _ in range(beats_to_notice):
            assert "heartbeat" not in caplog.text
            dcs.answer("BEAT", status)
            exchange()
    assert "does not take the heartbeat" in caplog.text


def test_a_bridge_that_is_stopped_in_mid_move_settles_it_first(dcs, config_for, server, plant_id, caplog):
    definition = {"id": plant_id, "inputs": INPUTS, "outputs": {"y": {}}, "objective": {"maximize": "y"}}
    ok(server.client.post("/v1/plants", json=definition), 201)
    measurement = {"inputs": {"F": 1100, "T": 84}, "outputs": {"y": 1}}
    ok(server.client.post(f"/v1/plants/{plant_id}/measurements", json=measurement), 201)
    ok(
        server.client.patch(
            f"/v1/plants/{plant_id}", json={"inputs": {"F": {"max_move": None}, "T": {"max_move": None}}}
        )
    )

    async def run(api):
        loop = asyncio.get_running_loop()
        config = config_for(plant=plant_id, send_every=0.05, confirm_within=0.3)
        bridge = asyncio.create_task(Bridge(config, api).run())
        dcs.script["T"] = [lambda _: loop.call_soon_threadsafe(bridge.cancel) and "GoodCompletesAsynchronously"]
        await asyncio.wait([bridge], timeout=PATIENT)
        assert bridge.cancelled()

    with ApiClient(server.url) as api:
        asyncio.run(run(api))
    assert dcs.holds("F", "T") == OLD and "The old values stand" in caplog.text
