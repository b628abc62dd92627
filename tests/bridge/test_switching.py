import asyncio

import pytest

from app.bridge.runner import Bridge
from app.client import ApiClient
from tests.support.bridges import exchanges, setpoint
from tests.support.reactor import definition, ok
from tests.support.scripted_dcs import node

INPUTS = {"steam": {"lower": 15, "upper": 70, "size": 3, "may_stop": True, "max_move": 10}}
LOADS, COMMANDS = ([f"{kind}{unit}" for unit in range(3)] for kind in ("SP", "RUN"))


def asking(steam, states, **kept):
    units = {
        f"steam[{unit}]": {"state": state, "kept_by": kept.get(state)} for unit, state in enumerate(states.split())
    }
    return setpoint() | {"inputs": {"steam": steam}, "units": units}


@pytest.fixture
def boilers(config_for):
    def config(*, with_commands=True):
        read = {f"steam[{unit}]": node(f"PV{unit}") for unit in range(3)}
        run = {"steam": list(map(node, COMMANDS))} if with_commands else {}
        return config_for(read=read, write={"steam": list(map(node, LOADS))}, run=run)

    return config


@pytest.mark.parametrize("with_commands", [True, False])
def test_nothing_is_stopped_or_unloaded_until_the_unit_that_starts_reads_as_running(dcs, boilers, with_commands):
    swap = asking([0, 35, 45], "stopping running starting")
    with exchanges(boilers(with_commands=with_commands), INPUTS) as exchange:
        for _ in range(2):
            exchange(swap)
            assert dcs.holds(*LOADS, *COMMANDS) == [40, 40, 45, True, True, with_commands]
        dcs.put("PV2", 44.0)
        exchange(swap)

    assert dcs.holds(*LOADS, *COMMANDS) == [40 * with_commands, 35, 45, not with_commands, True, with_commands]


def test_a_unit_that_has_tripped_is_not_restarted_and_the_others_cover_without_waiting(dcs, boilers, caplog):
    dcs.put("PV0", 0.3)
    dcs.put("RUN0", False)
    with exchanges(boilers(), INPUTS) as exchange:
        exchange(asking([42, 38, 0], "running running stopped"))
        assert dcs.holds(*LOADS, *COMMANDS) == [40, 40, 0, False, True, False]
        assert "steam[0] has stopped" in caplog.text
        exchange(asking([0, 48, 32], "stopped running starting", stopped="alarm"))

    assert dcs.holds(*LOADS, *COMMANDS) == [40, 48, 32, False, True, True]


def test_max_move_does_not_bar_the_others_from_covering_for_a_stop(dcs, boilers):
    with exchanges(boilers(), INPUTS) as exchange:
        exchange(asking([20, 60, 0], "running running stopped"))
        assert dcs.holds(*LOADS)[:2] == [40, 40]
        exchange(asking([0, 70, 0], "stopping running stopped"))

    assert dcs.holds(*LOADS, *COMMANDS) == [40, 70, 0, False, True, False]


def test_the_grade_follows_a_tag_and_an_unknown_number_changes_nothing(dcs, config_for, server, plant_id, caplog):
    ok(server.client.post("/v1/plants", json=definition(plant_id, grades={"day": {}, "night": {}})), 201)
    tag = {"node": node("WHOLE"), "names": {"80": "day", 81: "night", 0: None}}
    config = config_for(plant=plant_id, read={"flow": node("F")}, write={}, grade=tag, read_every=0.02, send_every=0.02)

    async def follow(api):
        running = asyncio.create_task(Bridge(config, api).run())
        for number, said in ((80, "is now day"), (5, "holds 5"), (81, "is now night"), (0, "is now none")):
            dcs.put("WHOLE", number)
            while said not in caplog.text:
                await asyncio.sleep(0.02)
        running.cancel()

    with ApiClient(server.url) as api:
        asyncio.run(asyncio.wait_for(follow(api), 60))
    events = ok(server.client.get(f"/v1/plants/{plant_id}/events", params={"kind": "grade_changed"}))["items"]
    assert [event["details"]["new"] for event in events] == ["day", "night", None]
